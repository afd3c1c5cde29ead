package replica

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var errBroken = errors.New("the link broke")

// An origin serves a store as a master would.
type origin struct {
	job     *job.Job
	outline store.Outline
	source  *Source
	packer  *spill.Packer
	model   *tasks.Model

	block, sent int
	breakAfter  int // blocks, if not 0
}

func newOrigin(t *testing.T, g graphtest.Graph, block int) *origin {
	b := extmem.Budget{Memory: 24 << 20, Threads: 2}
	imported, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", b)
	s, j := (*store.Store)(imported), must(call.Start(t.Context(), b, nil, ""))
	a := j.Arena("the test")
	t.Cleanup(func() { a.Free(); j.Finish() })
	o := &origin{job: j, outline: must(s.Outline()), model: must(tasks.Measure(j, a, s, 0, 1)), block: block}
	o.source = NewSource(j, a, s, o.outline)
	o.packer = NewPacker(a)
	return o
}

func (o *origin) fetch(_ context.Context, r Request, dst []byte) ([]byte, Cursor, error) {
	o.breakAfter--
	if o.breakAfter == 0 {
		return nil, Cursor{}, errBroken
	}
	r.Bytes = o.block
	block, next, err := o.source.Read(r)
	if err == nil {
		o.sent += len(block)
		block, err = o.packer.UnpackWords(dst, o.packer.PackWords(nil, block, r.Stride()))
	}
	return block, next, err
}

func (o *origin) count(t *testing.T, c *Cache, r tasks.Rect, strategy Strategy, tasks []tasks.Task) (triangles uint64, err error) {
	buf, numbered := make([]byte, PartBufferBytes+64), len(tasks)%2 == 0
	part, err := c.Part(t.Context(), o.outline, r, strategy, numbered, o.fetch, buf)
	if err != nil {
		return 0, err
	}
	defer func() { part.Close(errors.Is(err, store.ErrDamaged)) }()
	for _, task := range tasks {
		pivots, cones, done, err := part.Pieces(t.Context(), task.Rect, buf)
		if err != nil {
			return 0, err
		}
		j := must(call.Start(t.Context(), extmem.Budget{Memory: 20 << 20, Threads: 2}, nil, ""))
		result, err := pass.Count(j, nil, pass.Options{Pieces: &pass.Pieces{Shape: o.outline.Shape, Numbered: numbered, Pivots: pivots, Cones: cones}})
		j.Finish()
		done()
		if err != nil {
			return 0, err
		}
		triangles += result.Triangles
	}
	return triangles, nil
}

func openCache(t *testing.T, limit int64, dirs ...string) *Cache {
	c := must(OpenCache(vfs.OS{}, dirs, limit))
	t.Cleanup(func() { c.Close() })
	return c
}

func files(dir string) (paths []string, bytes int64) {
	_ = filepath.WalkDir(dir, func(path string, d fs.DirEntry, _ error) error {
		if size := must(d.Info()).Size(); !d.IsDir() && size > 0 {
			paths, bytes = append(paths, path), bytes+size
		}
		return nil
	})
	return paths, bytes
}

func band(vertices, width int) (g graphtest.Graph) {
	for v := range vertices {
		for step := 1; step <= width; step++ {
			g = append(g, [2]int{v, (v + step) % vertices})
		}
	}
	return g
}

func TestPiecesHoldEachTriangleOnce(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1+r.IntN(8_000)>>r.IntN(8))
		o := newOrigin(t, g, MinBlockBytes<<r.IntN(10)) // the least splits long lists
		c := openCache(t, 0, t.TempDir(), t.TempDir())
		n, strategy := 1+r.IntN(6), []Strategy{Grid, Surrogate, Overlap}[r.IntN(3)]
		found := uint64(0)
		for _, part := range o.model.Parts(n, map[Strategy]int{Grid: tasks.Rows(n), Surrogate: n, Overlap: 1}[strategy], true) {
			if part.Empty() {
				continue
			}
			cut := o.model.Tasks(part, tasks.Options{Cores: 2, ConeBytes: 2000 + r.Int64N(9000)})
			o.breakAfter = r.IntN(8)
			triangles, err := o.count(t, c, part, strategy, cut)
			if errors.Is(err, errBroken) {
				triangles, err = o.count(t, c, part, strategy, cut)
			}
			found += must(triangles, err)
		}
		if want := len(g.Triangles()); found != uint64(want) {
			t.Errorf("%s in %d parts holds %d triangles, want %d", strategy, n, found, want)
		}
	})
}

func TestDamagedPieceIsFetchedAnew(t *testing.T) {
	o, dir := newOrigin(t, band(3000, 2), BlockBytes), t.TempDir()
	c, whole := openCache(t, 0, dir), o.model.Whole()
	count := func() (uint64, error) { return o.count(t, c, whole, Grid, []tasks.Task{{Rect: whole}}) }
	must(count())
	paths, _ := files(dir)
	for _, path := range paths {
		data := must(os.ReadFile(path))
		data[len(data)/2] ^= 1
		must(0, os.WriteFile(path, data, 0o600))
		got, err := count()
		if errors.Is(err, store.ErrDamaged) {
			got, err = count()
		}
		if got != 3000 || err != nil {
			t.Errorf("after damage to %s: %d triangles and %v", path, got, err)
		}
	}
}

// Damage that comes after a piece was opened is found by the task that reads it.
func TestDamageToAnOpenPieceIsReported(t *testing.T) {
	o, dir := newOrigin(t, band(3000, 2), 2<<10), t.TempDir()
	whole, buf := o.model.Whole(), make([]byte, PartBufferBytes)
	part := must(openCache(t, 0, dir).Part(t.Context(), o.outline, whole, Grid, false, o.fetch, buf))
	defer part.Close(true)
	paths, _ := files(dir)
	sound := must(os.ReadFile(paths[0]))
	flipped := slices.Clone(sound)
	flipped[len(sound)/2] ^= 1
	firstFrame := spill.FrameHeader + binary.LittleEndian.Uint32(sound)
	for name, data := range map[string][]byte{"a flipped bit": flipped, "a cut frame": sound[:len(sound)-1], "missing frames": sound[:firstFrame]} {
		must(0, os.WriteFile(paths[0], data, 0o600))
		if _, err := io.ReadAll(part.own.reader(whole.Cones, buf)); !errors.Is(err, store.ErrDamaged) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestPieceIsFetchedOnce(t *testing.T) {
	o := newOrigin(t, band(40_000, 8), 16<<10)
	c, whole := openCache(t, 0, t.TempDir(), t.TempDir()), o.model.Whole()
	cut := o.model.Tasks(whole, tasks.Options{Cores: 4})
	for turn := range 2 {
		o.sent = 0
		if got := must(o.count(t, c, whole, Grid, cut)); got != 40_000*28 || (o.sent == 0) != (turn == 1) {
			t.Errorf("turn %d found %d triangles, and fetched %d bytes", turn, got, o.sent)
		}
	}
}

func TestCopyResumesAndIsStripedAndReused(t *testing.T) {
	o, dirs := newOrigin(t, band(100_000, 8), 300<<10), []string{t.TempDir(), t.TempDir()}
	buf := make([]byte, BlockBytes)
	for _, breakAfter := range []int{9, 4, 0, 1} {
		c := must(OpenCache(vfs.OS{}, dirs, 0))
		o.breakAfter = breakAfter
		s, err := c.Copy(t.Context(), o.outline, o.fetch, buf)
		if complete := breakAfter <= 1; complete != (err == nil) {
			t.Fatalf("breaking after %d blocks: %v", breakAfter, err)
		} else if complete {
			if got := must(pass.Count(o.job, s.Store, pass.Options{})).Triangles; got != 100_000*28 {
				t.Errorf("the copy holds %d triangles", got)
			}
			s.Close(false)
		}
		c.Close()
	}
	if int64(o.sent) != CopySize(o.outline) {
		t.Errorf("%d bytes were sent of a copy of %d", o.sent, CopySize(o.outline))
	}
	for _, dir := range dirs {
		if _, size := files(dir); size < vfs.StripeBytes {
			t.Errorf("a disk holds %d bytes of %d", size, o.sent)
		}
	}
}

func TestTheLongestUnusedCopyIsEvicted(t *testing.T) {
	var origins []*origin
	for i := range 3 {
		origins = append(origins, newOrigin(t, band(5000+i, 2), BlockBytes))
	}
	size, dir := CopySize(origins[2].outline), t.TempDir()
	c, buf := openCache(t, size*5/2, dir), make([]byte, BlockBytes)
	var fetched []bool
	for _, i := range []int{0, 1, 0, 2, 0, 1} {
		o := origins[i]
		o.sent = 0
		must(c.Copy(t.Context(), o.outline, o.fetch, buf)).Close(false)
		if _, held := files(dir); held > size*5/2 {
			t.Errorf("the copies take %d bytes", held)
		}
		fetched = append(fetched, o.sent > 0)
	}
	if want := []bool{true, true, false, true, false, true}; !slices.Equal(fetched, want) {
		t.Errorf("fetched %v, want %v", fetched, want)
	}
	for _, o := range origins[:2] {
		defer must(c.Copy(t.Context(), o.outline, o.fetch, buf)).Close(false)
	}
	if _, err := c.Copy(t.Context(), origins[2].outline, origins[2].fetch, buf); !errors.Is(err, extmem.ErrNoSpace) {
		t.Errorf("with two copies in use, a third gave %v", err)
	}
}

func TestSourceRefusesWhatTheStoreLacks(t *testing.T) {
	o := newOrigin(t, band(100, 2), 0)
	for _, r := range []Request{
		{File: "ids", Bytes: 64}, {File: "../graph.adj", Bytes: 64}, {File: "graph.adj", Bytes: BlockBytes + 4},
		{File: "graph.adj", Bytes: 64, From: Cursor{At: 800}}, {End: 101, Bytes: 64}, {End: 9, Bytes: 64, From: Cursor{At: -1}},
		{End: 99, Bytes: 64, From: Cursor{At: 50, Skip: 99}},
	} {
		if _, _, err := o.source.Read(r); !errors.Is(err, ErrRequest) {
			t.Errorf("%+v gave %v", r, err)
		}
	}
}

// Each file operation of a cache fails in turn. That is an error or harmless, and the
// next try finds every triangle in what is left.
func TestCacheSurvivesEachFault(t *testing.T) {
	o := newOrigin(t, band(600, 2), 2<<10)
	uses := map[string]func(*Cache) (uint64, error){
		"copy": func(c *Cache) (uint64, error) {
			s, err := c.Copy(t.Context(), o.outline, o.fetch, make([]byte, BlockBytes))
			if err != nil {
				return 0, err
			}
			defer s.Close(false)
			j := must(call.Start(t.Context(), extmem.Budget{Memory: 4 << 20, Threads: 1}, nil, ""))
			defer j.Finish()
			result, err := pass.Count(j, s.Store, pass.Options{})
			return result.Triangles, err
		},
	}
	for name, strategy := range map[string]Strategy{"grid": Grid, "surrogate": Surrogate, "overlap": Overlap} {
		uses[name] = func(c *Cache) (sum uint64, err error) {
			rows := 2
			if strategy == Overlap {
				rows = 1
			}
			for _, part := range o.model.Parts(2, rows, true) {
				triangles, err := o.count(t, c, part, strategy, []tasks.Task{{Rect: part}})
				if err != nil {
					return 0, err
				}
				sum += triangles
			}
			return sum, nil
		}
	}
	for name, use := range uses {
		for n := int64(1); ; n++ {
			dirs := []string{t.TempDir(), t.TempDir()}
			try := func(fsys vfs.FS) (uint64, error) {
				c, err := OpenCache(fsys, dirs, 0)
				if err != nil {
					return 0, err
				}
				defer c.Close()
				return use(c)
			}
			fsys, tripped := vfstest.Nth(n, func() error { return errBroken })
			got, err := try(fsys)
			if err == nil && got != 600 || err != nil && (!errors.Is(err, errBroken) || errors.Is(err, store.ErrDamaged)) {
				t.Errorf("%s with fault %d: %d triangles and %v", name, n, got, err)
			}
			if got, err := try(vfs.OS{}); got != 600 || err != nil {
				t.Errorf("%s after fault %d: %d triangles and %v", name, n, got, err)
			}
			if !tripped() {
				if n < 10 {
					t.Errorf("%s made only %d file operations", name, n)
				}
				break
			}
		}
	}
}
