package client

import (
	"context"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/kind"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

// An attempt sends the rows of one task to the master, in blocks. It implements kind.Attempt.
type attempt struct {
	session *session
	ctx     context.Context
	task    int
	start   time.Time

	mu   sync.Mutex
	rows [][3]uint32 // that are not yet sent
	sent wire.SpoolEnd
}

func (a *assignment) Begin(ctx context.Context, t wire.Task, buf [][3]uint32) kind.Attempt {
	size := min(len(buf), a.Offer().BlockBytes/wire.RowBytes)
	return &attempt{
		session: a.session,
		ctx:     ctx,
		task:    t.ID,
		start:   time.Now(),
		rows:    buf[:0:size],
		sent:    wire.SpoolEnd{Attempt: wire.NewName()},
	}
}

func (a *attempt) Add(rows [][3]uint32) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(rows) > 0 {
		n := min(len(rows), cap(a.rows)-len(a.rows))
		a.rows = append(a.rows, rows[:n]...)
		rows = rows[n:]
		if len(a.rows) == cap(a.rows) {
			if err := a.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *attempt) flush() error {
	if len(a.rows) == 0 {
		return nil
	}
	next := a.sent
	_, err := a.session.call(a.ctx, wire.Call{Spool: &a.sent}, func(dst []byte) []byte {
		at := len(dst)
		dst = wire.AppendRows(dst, a.session.client.packer, a.rows)
		next.Bytes = a.sent.Bytes + int64(len(dst)-at)
		next.Sum = spill.Checksum(a.sent.Sum, dst[at:])
		return dst
	}, nil)
	a.rows = a.rows[:0]
	a.sent = next
	return err
}

func (a *attempt) Finish() (wire.Result, error) {
	err := a.flush()
	c := a.session.client
	return wire.Result{Task: a.task, Client: c.id, Held: c.held(), Busy: time.Since(a.start), Spool: a.sent}, err
}
