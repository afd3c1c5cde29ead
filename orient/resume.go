package orient

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// With a checkpoint, an import saves its state after reading and between rounds of tasks. A run
// that resumes goes through the same phases as the first. It skips the tasks that are done, and
// adds the output of the others to the partitions that it found.
//
// The table and the store's files are not saved. So the phases degrees and rank, which are cheap,
// and sort, which is the last, run whole each time. For that, degrees are always counted through
// the partitions owned and ends, and owned keeps their sums.

// A tasksDone counts the finished tasks, which are always the first of their phase. It goes by
// what they read, because a run with other memory may take the edges in relabel instead of orient.
type tasksDone struct {
	Source int // 1 once the source has been read
	Dedupe int
	Edges  int // in relabel or orient
	Halves int
}

func (d tasksDone) total() int { return d.Source + d.Dedupe + d.Edges + d.Halves }

const (
	// A checkpoint waits for the disk, and writes out the slots of a partition however full they
	// are. So a round has at least one edge for this many bytes of the budget, and a phase has at
	// most maxRounds.
	budgetBytesPerRoundEdge = 16
	maxRounds               = 16
	// Workers idle at the end of a round, so it has at least this many tasks for each.
	roundTasksPerWorker = 4
)

// openCheckpoint makes dir the importer's scratch space, and takes over the state that was saved
// there. Dest is where the store goes.
func (im *importer) openCheckpoint(dir, dest string, src *feed.Source) (err error) {
	if src.Stamp == nil {
		return fmt.Errorf("only an import of files can be resumed, and %s is none", src.Name)
	}
	stamp := sha256.New()
	if err := src.Stamp(im.job.FS, stamp); err != nil {
		return fmt.Errorf("the import could not be resumed: %w", err)
	}
	if dest != "" && (within(dir, dest) || within(dest, dir)) {
		return fmt.Errorf("the checkpoint %s and the store %s must lie apart", dir, dest)
	}
	if im.checkpoint, err = spill.OpenCheckpoint(im.job, dir, string(stamp.Sum(nil)), &im.state); err != nil {
		return err
	}
	im.space = im.checkpoint.Space
	im.resumed = im.state.Done.total()
	return nil
}

// within reports whether path is dir or lies under it, as far as their names tell.
func within(path, dir string) bool {
	path, err := filepath.Abs(path)
	dir, otherErr := filepath.Abs(dir)
	rest, apart := filepath.Rel(dir, path)
	return errors.Join(err, otherErr, apart) == nil && filepath.IsLocal(rest)
}

// explainDamage says what to do if an import failed because of what an earlier run left in dir.
func (im *importer) explainDamage(err error, dir string) error {
	if im.resumed > 0 && (errors.Is(err, job.ErrScratchChanged) || errors.Is(err, io.ErrUnexpectedEOF)) {
		return fmt.Errorf("%w; the checkpoint is damaged, so remove %s to start over", err, dir)
	}
	return err
}

// save takes a checkpoint, if the import has any. No task may be running.
func (im *importer) save() error {
	if im.checkpoint == nil {
		return nil
	}
	return im.checkpoint.Save(&im.state)
}

// saveSource takes the checkpoint after the task that reads the source.
func (im *importer) saveSource() error {
	im.state.Done.Source = 1
	return im.save()
}

// performInRounds is perform for a phase whose finished tasks are saved.
func (im *importer) performInRounds(p phase) error {
	if *p.done < p.tasks {
		im.job.Phase(p.name, p.unit, p.total)
		im.job.Advance(p.total / int64(p.tasks) * int64(*p.done))
	}
	most := min(maxRounds, p.tasks/roundTasksPerWorker/p.workers)
	rounds := int(max(1, min(int64(most), p.total*budgetBytesPerRoundEdge/im.job.Memory)))
	for *p.done < p.tasks {
		first := *p.done
		n := min((p.tasks+rounds-1)/rounds, p.tasks-first)
		if err := im.job.Each(p.workers, n, func(w, i int) error { return p.run(w, first+i) }); err != nil {
			return err
		}
		if p.output != nil {
			if err := p.output.Flush(); err != nil {
				return err
			}
		}
		*p.done += n
		if err := im.save(); err != nil {
			return err
		}
	}
	if p.output == nil {
		return nil
	}
	return p.output.Seal()
}

// readOnce reads the source, unless an earlier run has.
func (im *importer) readOnce(src *feed.Source) error {
	done := &im.state.Done
	if done.Dedupe > 0 {
		return nil
	}
	if done.Source > 0 {
		return im.deal() // This run may have less memory for a class.
	}
	ids := dict.New(im.job, im.space, im.workers)
	defer ids.Close()
	if err := im.read(src, ids); err != nil {
		return err
	}
	return im.saveSource()
}

// asOneTask returns a halfSource that reads the import's source, unless an earlier run has.
func (im *importer) asOneTask(source halfSource) halfSource {
	return func(name string, output *spill.Packed, visit func(int, []uint64) error) error {
		if im.state.Done.Source > 0 {
			return output.Seal()
		}
		if err := source(name, output, visit); err != nil {
			return err
		}
		return im.saveSource()
	}
}

// shareOfRanges returns a share for spill.CutArcs that makes the ranges with the given starts
// again, if it is asked for as many as it was then.
func shareOfRanges(starts []int64, asked int) func(u int64) float64 {
	return func(u int64) float64 {
		later := sort.Search(len(starts), func(i int) bool { return starts[i] > u })
		return (float64(later) - 0.5) / float64(asked)
	}
}
