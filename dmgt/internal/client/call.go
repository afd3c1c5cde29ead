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
	c.Client = s.client.id
	for wait := queue.FirstWait; ctx.Err() == nil; wait = min(2*wait, wire.Heartbeat) {
		a, err := s.callOnce(ctx, c, payload, take)
		switch {
		case errors.Is(err, wire.ErrGarbled):
			s.note(fmt.Sprint(err, "; asking again"))
		case a.Error != "":
			return a.Next, fmt.Errorf("the master answered: %s", a.Error)
		case !a.Again:
			return a.Next, err
		}
		queue.Sleep(ctx, wait)
	}
	return replica.Cursor{}, context.Cause(ctx)
}

// callOnce is one try of call. If the master cannot be reached, the answer says to ask again.
func (s *session) callOnce(ctx context.Context, c wire.Call, payload func([]byte) []byte, take func([]byte) error) (a wire.Answer, err error) {
	var buf []byte
	select {
	case buf = <-s.client.callBuf:
	case <-ctx.Done():
		return a, context.Cause(ctx)
	}
	buf = wire.Append(buf[:0], c, payload)
	defer func() { s.client.callBuf <- buf }()
	o := s.offer.Load()
	ctx, cancel := context.WithTimeout(ctx, o.Lease)
	defer cancel()
	reply, err := s.client.link.Conn.RequestWithContext(ctx, wire.MasterSubject(o.Master), buf)
	if err != nil {
		return wire.Answer{Again: queue.Transient(err)}, err
	}
	packed, err := wire.Decode(reply.Data, &a)
	if err != nil || a.Again || a.Error != "" || take == nil {
		return a, err
	}
	return a, take(packed)
}
