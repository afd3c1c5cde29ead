package client

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// An assignment is a session's work on one part of the job. It implements kind.Client.
type assignment struct {
	session *session
	to      wire.Assignment

	store   *store.Store  // the lists, if the client has all of them
	part    *replica.Part // or else those of the part
	damaged atomic.Bool   // they must be fetched anew
}

func isDamage(err error) bool {
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, pass.ErrBadPiece)
}

// overlapShare is the part of the free memory, one half, that may go to the bits in which
// Overlap marks the lists that it needs. With fewer bits it scans its cones more often.
const overlapShare = 2

// fetchLists brings the lists into the cache, where they stay at least until release.
// It takes the cores and memory of one task.
func (a *assignment) fetchLists(ctx context.Context) (release func(damaged bool), err error) {
	o, cache := a.Offer(), a.session.client.cache
	cores, atOnce := a.Cores()
	err = a.WithCores(ctx, (cores+atOnce-1)/atOnce, func(j *job.Job, arena *job.Arena) error {
		size := int64(replica.PartBufferBytes)
		if o.Strategy == replica.Overlap {
			size += min(o.Store.Shape.Vertices/8, j.Free()/overlapShare)
		}
		buf := job.Make[byte](arena, int(size))
		if err := arena.Err(); err != nil {
			return err
		}
		if o.Strategy == replica.Replicate {
			whole, err := cache.Copy(j.Context(), o.Store, a.session.fetch, buf[:replica.BlockBytes])
			if err != nil {
				return err
			}
			a.store = whole.Store
			release = whole.Close
			return nil
		}
		part, err := cache.Part(j.Context(), o.Store, a.to.Rect, o.Strategy, o.Op == pass.CreditEdges, a.session.fetch, buf)
		if err != nil {
			return err
		}
		a.part = part
		release = part.Close
		return nil
	})
	return release, err
}

func (a *assignment) Offer() *wire.Offer { return a.session.offer.Load() }

func (a *assignment) Lists() (*store.Store, *replica.Part) { return a.store, a.part }

func (a *assignment) Cores() (cores, tasks int) {
	c := a.session.client
	return c.job.Threads, c.tasksAtOnce(a.Offer().WindowBytes)
}

func (a *assignment) WithCores(ctx context.Context, cores int, work func(*job.Job, *job.Arena) error) error {
	return a.session.client.WithCores(ctx, cores, work)
}

func (a *assignment) ReadLog(ctx context.Context, offset int64, buf []byte) ([]byte, error) {
	block, _, err := a.session.fetch(ctx, replica.Request{File: wire.LogFile, From: replica.Cursor{At: offset}}, buf)
	return block, err
}

func (a *assignment) WatchLog() (<-chan struct{}, func(), error) {
	grown := make(chan struct{}, 1)
	news, err := a.session.client.link.Conn.Subscribe(wire.LogSubject(a.Offer().Master), func(*nats.Msg) {
		select {
		case grown <- struct{}{}:
		default:
		}
	})
	stop := func() { _ = news.Unsubscribe() } // This fails only without a connection.
	return grown, stop, err
}
