// Package changelog is the changes that updates have made to a store. A few changes wait in a
// log beside the data files. A fold writes the store of the changed graph, which readers use in
// their place, and which replaces them once the log has grown. An Editor is the one writer.
package changelog

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// foldVersion changes whenever the meaning of a kept fold does.
const foldVersion = 1

// foldDir returns where the fold of a store with a log is kept.
func foldDir(base *store.Store, log store.LogEntry) (string, error) {
	digest, err := base.Digest()
	both := sha256.Sum256([]byte(digest + log.Digest))
	return derived.Dir(base, store.FoldName, foldVersion, hex.EncodeToString(both[:])), err
}

// readBytes returns the Go heap that Read takes: the log, its decoded copy, and the
// records of its new vertices.
func readBytes(base *store.Store) int64 {
	log := base.Log().Bytes
	return 2*log + min(4*log, 32*maxLogVertices)
}

// Read returns what the log of a store holds, in memory from a, or nil if there is no log.
func Read(j *job.Job, base *store.Store, a *job.Arena) (*Changes, error) {
	if !base.HasLog() {
		return nil, nil
	}
	if !a.Reserve(readBytes(base)) {
		return nil, a.Err()
	}
	log, err := base.ReadLog(j)
	if err != nil {
		return nil, err
	}
	c, err := decodeChanges(log, base.Shape())
	if err != nil {
		return nil, base.DamagedLog(err.Error())
	}
	return c, nil
}

// OpenCurrent opens the graph in dir as the last update left it. If the store has
// a log, the result is its fold, which is built and kept like a derived set.
func OpenCurrent(j *job.Job, dir string) (*store.Store, error) {
	base, err := store.OpenBase(j.FS, dir)
	if err != nil || !base.HasLog() {
		return base, err
	}
	fold, err := openFold(j, base, true)
	if err != nil {
		_ = base.Close()
		return nil, err
	}
	fold.Adopt(base)
	return fold, nil
}

// openFold returns the fold of a store that has a log. If there is none yet it
// builds one, to keep or as a temporary store.
func openFold(j *job.Job, base *store.Store, keep bool) (*store.Store, error) {
	dir, err := foldDir(base, base.Log())
	if err != nil {
		return nil, err
	}
	open := func() (*store.Store, error) { return store.OpenFold(j.FS, dir) }
	if fold, err := derived.Open(j, base, dir, open); fold != nil || err != nil {
		return fold, err
	}
	if err := requireFold(j, base); err != nil {
		return nil, err
	}
	a := j.Arena(folding)
	defer a.Free()
	c, err := Read(j, base, a)
	if err != nil {
		return nil, err
	}
	if keep {
		if err := keepFold(j, base, c, dir); err != nil {
			return nil, err
		}
		if fold, err := derived.Open(j, base, dir, open); fold != nil || err != nil {
			return fold, err
		}
	}
	return Fold(j, base, c, "")
}

// requireFold checks the budget for reading a log and folding it. It bounds the changes by
// the log's size, so that a budget is refused only once.
func requireFold(j *job.Job, base *store.Store) error {
	log := base.Log().Bytes
	edges := min(log/8, maxLogEdges)
	vertices := min((log-8*edges)/logVertexBytes, maxLogVertices)
	shape := base.Shape()
	shape.Edges += edges
	return j.Require(readBytes(base)+FoldBytes(shape, edges, vertices)+foldBufferBytes(shape), folding)
}

// keepFold puts the fold in dir, unless the store's directory refuses it.
func keepFold(j *job.Job, base *store.Store, c *Changes, dir string) error {
	work := derived.WorkDir(j, base, base.Shape().Bytes())
	if work == nil {
		return nil
	}
	defer work.Close()
	fold, err := Fold(j, base, c, work.Path(store.FoldName))
	if errors.Is(err, fs.ErrNotExist) { // an update has replaced the store
		return j.Err()
	}
	if err != nil {
		return err
	}
	_ = fold.Close() // Windows cannot rename a directory with open files
	derived.Publish(j.FS, fold.Dir(), dir)
	return nil
}
