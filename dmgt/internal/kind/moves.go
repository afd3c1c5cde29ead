package kind

import (
	"errors"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// roundWork is the number of arcs from which a batch is worth a round.
const roundWork = 16 << 10

// tasksPerClient lets a fast client take over from a slow one.
const tasksPerClient = 2

// Moves is a search for communities, which is a job of many rounds.
//
// The master and every client run the same search on the whole graph, and so meet the same
// batches of vertices. A large batch is a round: the clients propose its moves, a task at a
// time, and the master applies them. The labels that changed go to the job's log, from
// which every client, however late, brings its own search up to date. Small batches and all
// other steps each machine does for itself.
//
// A row is the number of a part of the batch, and the low and high half of one word of
// that part's proposals.
type Moves struct {
	opts   multilevel.Options
	search func(multilevel.Decider) error

	threads int
	master  Master
	batch   *multilevel.Batch // of the current round
}

// A logHeader precedes the changes of each round in the log.
type logHeader struct {
	batch, changes int64
	gain           uint64
}

// NewMoves returns the master's side of a search, which it starts by calling search.
func NewMoves(opts multilevel.Options, search func(multilevel.Decider) error) *Moves {
	return &Moves{opts: opts, search: search}
}

func (k *Moves) Describe(j *job.Job, _ *store.Store) (wire.Offer, error) {
	k.threads = j.Threads
	return wire.Offer{Op: wire.MoveVertices, Search: &k.opts}, nil
}

func (*Moves) Resumable() bool { return false }

func (k *Moves) Cut(m Master) error {
	k.master = m
	o := m.Offer()
	m.Place(Placement{Run: wire.NewName(), Strategy: replica.Replicate, Parts: []tasks.Rect{o.Whole()}, SelfReliant: m.Works()})
	// An empty round has the clients copy the graph while the master loads it.
	if err := m.Round(nil, nil); err != nil {
		return err
	}
	return k.search(k)
}

// Settle implements multilevel.Decider.
func (k *Moves) Settle(b *multilevel.Batch) error {
	if b.Work < roundWork {
		return multilevel.Local{}.Settle(b)
	}
	clients, err := k.master.Clients()
	if err != nil {
		return err
	}
	shared := b.Parts() // how many parts go to the clients
	var own func(wire.Task) error
	if k.master.Works() {
		// The master's share is the last task. It then does what the clients have not, so
		// that it never waits for them.
		cores := 0
		for _, c := range clients {
			cores += c.Cores
		}
		shared = shared * cores / (cores + k.threads)
		own = func(t wire.Task) error { return b.Decide(t.Moves.First, t.Moves.End) }
	}
	var round []wire.Task
	n := min(shared, tasksPerClient*max(1, len(clients)))
	for i := range n {
		round = append(round, wire.Task{Moves: &wire.Moves{Batch: b.Number, First: shared * i / n, End: shared * (i + 1) / n}})
	}
	if shared < b.Parts() {
		round = append(round, wire.Task{Moves: &wire.Moves{Batch: b.Number, First: shared, End: b.Parts()}, Local: true})
	}
	k.batch = b
	if err := k.master.Round(round, own); err != nil {
		return err
	}
	outcome := b.Commit()
	header := logHeader{batch: b.Number, changes: int64(len(outcome.Changes)), gain: math.Float64bits(outcome.Gain)}
	return k.master.AppendLog(raw.Bytes([]logHeader{header}), raw.Bytes(outcome.Changes))
}

// Deliver gives the batch the proposals of a task, which come part after part.
func (k *Moves) Deliver(t wire.Task, _ wire.Result, read Rows) error {
	b, m := k.batch, t.Moves
	part, words := m.First, b.Space(m.First)
	err := read(func(rows [][3]uint32) error {
		for _, row := range rows {
			if next := int(row[0]); next != part {
				if next < part || next >= m.End {
					return multilevel.ErrForeign
				}
				if err := b.Put(part, words); err != nil {
					return err
				}
				part, words = next, b.Space(next)
			}
			if len(words) == cap(words) {
				return multilevel.ErrForeign
			}
			words = append(words, uint64(row[1])|uint64(row[2])<<32)
		}
		return nil
	})
	if err == nil {
		err = b.Put(part, words)
	}
	if errors.Is(err, multilevel.ErrForeign) {
		return fmt.Errorf("a client's search has gone another way: %w", err)
	}
	return err
}
