package dmgt

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// perform finds a task's triangles, and sends the master their rows if the job has any.
func (s *session) perform(j *job.Job, a *job.Arena, t task, h *holding) (result, error) {
	o, start := s.offer.Load(), time.Now()
	var rows [][3]uint32
	if o.Op != pass.CountAll {
		rows = job.Make[[3]uint32](a, o.BlockBytes/rowBytes)
	}
	out := s.newOutbox(j.Context(), rows)
	var opts pass.Options
	var err error
	if h.part == nil {
		opts.Tile = &t.Rect
	} else if buf := job.Make[byte](a, replica.PartBytes); buf != nil {
		opts.Pieces = &pass.Pieces{Shape: o.Store.Shape, Hubs: o.Hubs, HubEnds: o.HubEnds, Numbered: o.Op == pass.CreditEdges}
		var done func()
		if opts.Pieces.Pivots, opts.Pieces.Cones, done, err = h.part.Pieces(j.Context(), t.Rect, buf); err == nil {
			defer done()
		}
	}
	if err = errors.Join(err, a.Err()); err != nil {
		return result{}, err
	}
	found, err := pass.Do(j, h.store, opts, o.Op, out.add)
	if err == nil {
		err = out.flush()
	}
	return result{
		Task: t.ID, Client: s.id, Triangles: found.Triangles, Windows: found.Windows, Kernel: found.Kernel,
		Held: s.held(), Busy: time.Since(start), Spool: out.end,
	}, err
}

// An outbox sends an attempt's rows to the master in blocks.
type outbox struct {
	session *session
	ctx     context.Context

	mu   sync.Mutex
	rows [][3]uint32
	end  spoolEnd
}

// newOutbox starts an attempt, whose rows wait in buf.
func (s *session) newOutbox(ctx context.Context, buf [][3]uint32) *outbox {
	size := min(len(buf), s.offer.Load().BlockBytes/rowBytes)
	return &outbox{session: s, ctx: ctx, rows: buf[:0:size], end: spoolEnd{Attempt: newName()}}
}

func (o *outbox) add(rows [][3]uint32) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(rows) > 0 {
		n := min(len(rows), cap(o.rows)-len(o.rows))
		o.rows, rows = append(o.rows, rows[:n]...), rows[n:]
		if len(o.rows) == cap(o.rows) {
			if err := o.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o *outbox) flush() error {
	if len(o.rows) == 0 {
		return nil
	}
	next := o.end
	_, err := o.session.call(o.ctx, masterCall{Spool: &o.end}, func(dst []byte) []byte {
		at := len(dst)
		dst = packRows(&o.session.packer, dst, o.rows)
		next.Bytes, next.Sum = o.end.Bytes+int64(len(dst)-at), crc32.Update(o.end.Sum, castagnoli, dst[at:])
		return dst
	}, nil)
	o.rows, o.end = o.rows[:0], next
	return err
}

// fetch is the session's replica.Fetch.
func (s *session) fetch(ctx context.Context, r replica.Request, dst []byte) (block []byte, next replica.Cursor, err error) {
	r.Bytes = s.offer.Load().BlockBytes
	next, err = s.call(ctx, masterCall{Block: &r}, func(dst []byte) []byte { return append(dst, r.Wanted...) }, func(packed []byte) (err error) {
		block, err = s.packer.Unpack(dst, packed)
		return err
	})
	return block, next, err
}

// call asks the master until it has a sound answer, whose payload it gives to take.
// A worker makes one call at a time, which bounds its memory and the master's.
func (s *session) call(ctx context.Context, c masterCall, payload func([]byte) []byte, take func([]byte) error) (replica.Cursor, error) {
	o := s.offer.Load()
	c.Client = s.id
	for wait := eagerWait; ; wait = min(2*wait, beat) {
		if ctx.Err() != nil {
			return replica.Cursor{}, context.Cause(ctx)
		}
		var buf []byte
		select {
		case buf = <-s.transfer:
		case <-ctx.Done():
			return replica.Cursor{}, context.Cause(ctx)
		}
		buf = appendMessage(buf[:0], Protocol, c, payload)
		try, cancel := context.WithTimeout(ctx, o.Lease)
		reply, err := s.link.conn.RequestWithContext(try, masterSubject(o.Master), buf)
		cancel()
		var a answer
		again := err != nil && passing(err)
		if err == nil {
			var packed []byte
			packed, err = decode(reply.Data, &a)
			if again = errors.Is(err, errGarbled) || a.Again; err == nil && !again && a.Error == "" && take != nil {
				err = take(packed)
			}
		}
		s.transfer <- buf
		switch {
		case errors.Is(err, errGarbled):
			s.note("job %.8s: %v; asking again", o.Job, err)
		case a.Error != "":
			return a.Next, fmt.Errorf("the master answered: %s", a.Error)
		case !again:
			return a.Next, err
		}
		sleep(ctx, wait)
	}
}
