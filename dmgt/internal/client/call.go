package client

import (
	"context"
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// fetch is the session's replica.Fetch.
func (s *session) fetch(ctx context.Context, r replica.Request, dst []byte) (block []byte, next replica.Cursor, err error) {
	r.Bytes = s.offer.Load().BlockBytes
	next, err = s.call(ctx, wire.Call{Block: &r}, func(dst []byte) []byte { return append(dst, r.Wanted...) }, func(packed []byte) (err error) {
		block, err = s.client.packer.UnpackWords(dst, packed)
		return err
	})
	return block, next, err
}

// call asks the master until it has a sound answer, whose payload it gives to take.
// A client makes one call at a time, which bounds its memory and the master's.
func (s *session) call(ctx context.Context, c wire.Call, payload func([]byte) []byte, take func([]byte) error) (replica.Cursor, error) {
	o := s.offer.Load()
	c.Client = s.client.id
	for wait := queue.FirstWait; ; wait = min(2*wait, wire.Heartbeat) {
		if ctx.Err() != nil {
			return replica.Cursor{}, context.Cause(ctx)
		}
		var buf []byte
		select {
		case buf = <-s.client.callBuf:
		case <-ctx.Done():
			return replica.Cursor{}, context.Cause(ctx)
		}
		buf = wire.Append(buf[:0], c, payload)
		try, cancel := context.WithTimeout(ctx, o.Lease)
		reply, err := s.client.link.Conn.RequestWithContext(try, wire.MasterSubject(o.Master), buf)
		cancel()
		var a wire.Answer
		again := err != nil && queue.Transient(err)
		if err == nil {
			var packed []byte
			packed, err = wire.Decode(reply.Data, &a)
			if again = errors.Is(err, wire.ErrGarbled) || a.Again; err == nil && !again && a.Error == "" && take != nil {
				err = take(packed)
			}
		}
		s.client.callBuf <- buf
		switch {
		case errors.Is(err, wire.ErrGarbled):
			s.note(fmt.Sprint(err, "; asking again"))
		case a.Error != "":
			return a.Next, fmt.Errorf("the master answered: %s", a.Error)
		case !again:
			return a.Next, err
		}
		queue.Sleep(ctx, wait)
	}
}
