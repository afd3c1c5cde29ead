package dmgt

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// Community detection is a job of many rounds. The master and every client run the
// same search on the whole graph, and so meet the same batches of vertices. A large
// batch is a round: the clients decide its moves, a task at a time, and the master
// applies them. The labels that changed go to a log, from which every client, however
// late, brings its own search up to date. The rest each machine does for itself.

// moveVertices is the operation of such a job. A row is a part of the batch, and
// the low and high half of a word of its proposals.
const moveVertices pass.Op = "moves"

const (
	// roundWork is the arcs from which a batch is a round.
	roundWork = 16 << 10
	// tasksPerClient lets a fast client take over from a slow one.
	tasksPerClient = 2
	// tidyRounds is how often the tasks and results of past rounds are removed.
	tidyRounds = 64
)

// A logHeader precedes the changes of each round in the log.
type logHeader struct {
	batch, changes int64
	gain           uint64
}

// A changeLog is a file that one goroutine appends to, and others read.
type changeLog struct {
	file   *os.File
	length atomic.Int64 // of the whole rounds
}

func (l *changeLog) append(batch int64, o multilevel.Outcome) error {
	header := raw.Bytes([]logHeader{{batch, int64(len(o.Changes)), math.Float64bits(o.Gain)}})
	for _, bytes := range [][]byte{header, raw.Bytes(o.Changes)} {
		if _, err := l.file.Write(bytes); err != nil {
			return err
		}
	}
	l.length.Add(int64(len(header) + len(raw.Bytes(o.Changes))))
	return nil
}

// read returns the block that r asks for in buf. It is empty at the end of the log.
func (l *changeLog) read(r replica.Request, buf []byte) ([]byte, error) {
	if l == nil || r.From.At < 0 || r.From.At > l.length.Load() || r.From.At%8 != 0 || r.Bytes < replica.MinBlockBytes || r.Bytes > len(buf) {
		return nil, replica.ErrRequest
	}
	buf = buf[:min(int64(r.Bytes&^7), l.length.Load()-r.From.At)]
	_, err := l.file.ReadAt(buf, r.From.At)
	return buf, err
}

// logFile is the name of the log among the spools, and in requests.
const logFile = "log"

// A leader is the master's crew.
type leader struct {
	*collector
	log    *changeLog
	rounds int
}

// lead runs a search with the clients.
func (m *Master) lead(j *job.Job, s *store.Store, opts multilevel.Options, search func(multilevel.Decider) error) error {
	if m.opts.Strategy != "" && m.opts.Strategy != Replicate {
		return fmt.Errorf("community detection needs the whole graph on each client, so it cannot use the %s strategy", m.opts.Strategy)
	}
	return m.run(j, s, offer{Op: moveVertices, Search: &opts}, func(c *collector) error {
		file, err := c.spools.root().OpenFile(logFile, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
		if err != nil {
			return c.spools.explain(err)
		}
		defer file.Close()
		l := &leader{collector: c, log: &changeLog{file: file}}
		c.run.log.Store(l.log)
		defer c.run.log.Store(nil)
		if err := c.round(nil, nil, nil); err != nil {
			return err
		}
		return search(l)
	})
}

// Settle implements multilevel.Decider.
func (l *leader) Settle(b *multilevel.Batch) error {
	if b.Work < roundWork {
		return multilevel.Local{}.Settle(b)
	}
	l.rounds++
	if l.rounds%tidyRounds == 0 {
		l.ledger.tidy(l.ctx)
	}
	clients, err := l.crew.willing()
	if err != nil {
		return err
	}
	shared := b.Parts()
	var own func(task) error
	if !l.master.opts.CoordinateOnly {
		// The master's share is the last task. It then does what the clients have not, so
		// that it never waits for them.
		cores := 0
		for _, c := range clients {
			cores += c.Cores
		}
		shared = shared * cores / (cores + l.job.Threads)
		own = func(t task) error { return b.Decide(t.Moves.First, t.Moves.End) }
	}
	var tasks []task
	add := func(first, end int, local bool) {
		tasks = append(tasks, task{Run: l.plan.Run, ID: l.first + len(l.tasks) + len(tasks), Moves: &moves{b.Number, first, end}, local: local})
	}
	n := min(shared, tasksPerClient*max(1, len(clients)))
	for i := range n {
		add(shared*i/n, shared*(i+1)/n, false)
	}
	if shared < b.Parts() {
		add(shared, b.Parts(), true)
	}
	if err := l.round(tasks, func(t task, read readRows) error { return takeProposals(b, t.Moves, read) }, own); err != nil {
		return err
	}
	if err := l.log.append(b.Number, b.Commit()); err != nil {
		return l.spools.explain(err)
	}
	_ = l.link.conn.Publish(settledSubject(l.id), nil) // a client that misses it looks for itself
	return nil
}

// takeProposals gives a batch the rows of a task, which come part after part.
func takeProposals(b *multilevel.Batch, m *moves, read readRows) error {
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
