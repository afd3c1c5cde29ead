package main

import (
	"cmp"
	"context"
	"debug/buildinfo"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/cpuid/v2"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const dmgtPackage = "github.com/dmgt-go/dmgt/cmd/dmgt"

// A rig is what all suites share: the options, a dmgt and a work directory.
type rig struct {
	options
	work    *vfs.WorkDir
	log     io.Writer
	entered map[string]*contestant // by name
	drawer  string                 // the program that draws, with -plots
	overCap []string               // the runs that broke their memory cap
}

func newRig(ctx context.Context, opts options, log io.Writer) (*rig, error) {
	parent, err := filepath.Abs(cmp.Or(opts.dir, vfs.TempDir()))
	if err != nil {
		return nil, err
	}
	work, err := vfs.NewWorkDir(vfs.OS{}, parent)
	if err != nil {
		return nil, err
	}
	r := &rig{options: opts, work: work, log: log}
	if r.dmgt == "" {
		if r.dmgt, err = r.build(ctx, "dmgt", dmgtPackage); err != nil {
			_ = r.close()
			return nil, fmt.Errorf("cannot build dmgt (run bench inside its module, or give -dmgt): %w", err)
		}
	}
	return r, nil
}

func (r *rig) close() error { return r.work.Close() }

// build compiles a program into the work directory. The package is the last of args.
func (r *rig) build(ctx context.Context, name string, args ...string) (string, error) {
	r.logf("building %s", name)
	path := r.work.Path(name)
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	_, err := execute(ctx, command{
		args: append([]string{"go", "build", "-o", path}, args...),
		env:  []string{"GOTMPDIR=" + r.work.Path("")},
	})
	return path, err
}

// enter returns the one contestant of c's name, which suites thereby share.
func (r *rig) enter(c *contestant) *contestant {
	if r.entered == nil {
		r.entered = map[string]*contestant{}
	}
	if r.entered[c.name] == nil {
		r.entered[c.name] = c
	}
	return r.entered[c.name]
}

// ours enters a run of dmgt or of the library.
func (r *rig) ours(name string, from form, parse parser, prepare preparer) *contestant {
	return r.enter(&contestant{name: name, form: from, runs: r.runs, parse: parse, command: prepare})
}

// peer enters a run of another program.
func (r *rig) peer(name string, from form, parse parser, prepare preparer) *contestant {
	return r.enter(&contestant{name: name, form: from, runs: r.peerRuns, parse: parse, command: prepare})
}

// newDir makes an empty directory inside the work directory.
func (r *rig) newDir() (string, error) { return os.MkdirTemp(r.work.Path(""), "") }

func (r *rig) logf(format string, args ...any) {
	fmt.Fprintln(r.log, printable(fmt.Sprintf(format, args...)))
}

// checkCap notes a run that broke its cap. The benchmark goes on, because the
// tables show how far over it went.
func (r *rig) checkCap(what string, peak, limit int64) {
	if limit > 0 && peak > limit {
		r.overCap = append(r.overCap, fmt.Sprintf("%s took %s MiB of %s", what, mebibytes(peak), mebibytes(limit)))
	}
}

func (r *rig) capError() error {
	if len(r.overCap) == 0 {
		return nil
	}
	return fmt.Errorf("over the memory cap: %s", strings.Join(r.overCap, "; "))
}

// conditions describes the machine and the settings in one line.
func (r *rig) conditions() string {
	version := "Go version unknown"
	if info, err := buildinfo.ReadFile(r.dmgt); err == nil {
		version = info.GoVersion
	}
	return fmt.Sprintf("%s, %s, %s/%s, %s. Memory cap %s, %s.",
		cmp.Or(cpuid.CPU.BrandName, "Unknown CPU"), plural(runtime.NumCPU(), "core"),
		runtime.GOOS, runtime.GOARCH, version, humanize.IBytes(uint64(r.memory)), plural(r.threads, "thread"))
}
