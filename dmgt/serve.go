package dmgt

import (
	"context"
	"errors"
	"os"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
)

const (
	// maxServers is how many calls are answered at once. Each packs some 300 MB a second.
	maxServers    = 8
	serverShare   = 6 // they take up to this part of the budget
	minBlockBytes = 16 << 10
)

// blockBytes returns the size of blocks at which so many clients, who each have
// one on its way, stay within flightBytes.
func blockBytes(clients int) int {
	return min(max(flightBytes/max(1, clients), minBlockBytes), replica.BlockBytes) &^ (minBlockBytes - 1)
}

// serve answers calls until stop is called.
func (r *run) serve() (stop func(), err error) {
	a := r.job.Arena("serving the graph")
	each := replica.SourceBytes(r.store.Shape()) + replica.PackBytes + packedBytes
	sources := make([]*replica.Source, max(1, min(int64(min(r.job.Threads, maxServers)), r.job.Free()/serverShare/each)))
	for i := range sources {
		sources[i] = replica.NewSource(r.job, a, r.store, r.outline)
		a.Reserve(replica.PackBytes + packedBytes)
	}
	var calls *nats.Subscription
	if err = a.Err(); err == nil {
		calls, err = r.link.conn.SubscribeSync(masterSubject(r.id))
	}
	if err != nil {
		a.Free()
		return nil, err
	}
	_ = calls.SetPendingLimits(-1, 2*flightBytes) // a call that is dropped is made again
	ctx, cancel := context.WithCancel(r.ctx)
	var group sync.WaitGroup
	for _, source := range sources {
		group.Go(func() {
			var packer replica.Packer
			for buf := make([]byte, 0, packedBytes); ctx.Err() == nil; {
				if msg, err := calls.NextMsgWithContext(ctx); err == nil {
					_ = msg.Respond(r.answer(msg.Data, source, &packer, buf)) // if it is lost, the call is made again
				} else if !errors.Is(err, nats.ErrSlowConsumer) {
					return
				}
			}
		})
	}
	return func() {
		cancel()
		_ = calls.Unsubscribe() // fails only without a connection
		group.Wait()
		a.Free()
	}, nil
}

func (r *run) read(source *replica.Source, request replica.Request) (block []byte, next replica.Cursor, err error) {
	if request.File != logFile {
		return source.Read(request)
	}
	block, err = r.log.Load().read(request, source.Buffer())
	return block, next, err
}

// answer returns the reply to a call, in buf if it is long. A fault of the master's
// own disks ends the job.
func (r *run) answer(message []byte, source *replica.Source, packer *replica.Packer, buf []byte) []byte {
	var c masterCall
	payload, err := decode(message, &c)
	switch {
	case errors.Is(err, errGarbled):
		return encode(answer{Again: true})
	case err != nil:
	case c.Spool != nil && r.spools.root() == nil:
		err = errGap
	case c.Spool != nil && r.delivering.Load() && r.spools.tight():
		return encode(answer{Again: true})
	case c.Spool != nil:
		if err = r.spools.add(*c.Spool, payload); err != nil && !errors.Is(err, errGap) {
			r.fail(err)
		}
	case c.Block != nil:
		c.Block.Wanted = payload
		block, next, failure := r.read(source, *c.Block)
		if err = failure; err == nil {
			reply := appendMessage(buf, Protocol, answer{Next: next}, func(dst []byte) []byte { return packer.Pack(dst, block, c.Block.Stride()) })
			r.master.account(c.Client, func(c *ClientReport) { c.BytesReceived += int64(len(reply)) })
			return reply
		}
		if !errors.Is(err, replica.ErrRequest) && !errors.Is(err, os.ErrClosed) {
			r.fail(err)
		}
	}
	if err != nil {
		return encode(answer{Error: err.Error()})
	}
	return encode(answer{})
}
