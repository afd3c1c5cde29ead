package master

import (
	"context"
	"errors"
	"io/fs"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
)

const (
	// maxServers is how many calls are answered at once. Each packs some 300 MB a second.
	maxServers = 8
	// The servers take up to a sixth of the free memory, which leaves most of it to the
	// master's own tasks.
	serverShare = 6
)

// A server answers the calls of clients, one at a time.
type server struct {
	run    *run
	source *replica.Source
	packer *spill.Packer
	reply  []byte
}

func (r *run) newServer(a *job.Arena) *server {
	return &server{
		run:    r,
		source: replica.NewSource(r.job, a, r.store, r.offer.Store),
		packer: replica.NewPacker(a),
		reply:  job.Make[byte](a, replica.PackedBytes),
	}
}

func (r *run) serverMemory() int64 { return job.Measure(func(a *job.Arena) { r.newServer(a) }) }

// serve answers calls until stop is called.
func (r *run) serve() (stop func(), err error) {
	a := r.job.Arena("serving the graph")
	servers := make([]*server, max(1, min(int64(r.job.Threads), maxServers, r.job.Free()/serverShare/r.serverMemory())))
	for i := range servers {
		servers[i] = r.newServer(a)
	}
	var calls *nats.Subscription
	if err = a.Err(); err == nil {
		calls, err = r.master.link.Conn.SubscribeSync(wire.MasterSubject(r.id))
	}
	if err != nil {
		a.Free()
		return nil, err
	}
	_ = calls.SetPendingLimits(-1, 2*wire.FlightBytes) // A call that is dropped is made again.
	ctx, cancel := context.WithCancel(r.ctx)
	var group sync.WaitGroup
	for _, s := range servers {
		group.Go(func() {
			for ctx.Err() == nil {
				msg, err := calls.NextMsgWithContext(ctx)
				if err == nil {
					_ = msg.Respond(s.answer(msg.Data)) // If it is lost, the call is made again.
				} else if !errors.Is(err, nats.ErrSlowConsumer) {
					return
				}
			}
		})
	}
	return func() {
		cancel()
		_ = calls.Unsubscribe() // This fails only without a connection.
		group.Wait()
		a.Free()
	}, nil
}

// answer returns the reply to a call. A fault of the master's own disks ends the job.
func (s *server) answer(message []byte) []byte {
	r := s.run
	var c wire.Call
	payload, err := wire.Decode(message, &c)
	switch {
	case errors.Is(err, wire.ErrGarbled):
		return wire.Encode(wire.Answer{Again: true})
	case err != nil:
	case c.Spool != nil && r.delivering.Load() && r.spools.tight():
		return wire.Encode(wire.Answer{Again: true})
	case c.Spool != nil:
		err = r.spools.add(*c.Spool, payload)
		if err != nil && !errors.Is(err, errGap) {
			r.fail(err)
		}
	case c.Block != nil:
		c.Block.Wanted = payload
		var reply []byte
		if reply, err = s.block(*c.Block); err == nil {
			r.master.account(c.Client, func(report *ClientReport) { report.BytesReceived += int64(len(reply)) })
			return reply
		}
		if !errors.Is(err, replica.ErrRequest) && !errors.Is(err, fs.ErrClosed) {
			r.fail(err)
		}
	}
	if err != nil {
		return wire.Encode(wire.Answer{Error: err.Error()})
	}
	return wire.Encode(wire.Answer{})
}

// block returns the reply to a request for a block of the store or of the log.
func (s *server) block(request replica.Request) (reply []byte, err error) {
	var block []byte
	var next replica.Cursor
	if request.File == wire.LogFile {
		block, err = s.run.log.read(request, s.source.Buffer())
	} else {
		block, next, err = s.source.Read(request)
	}
	if err != nil {
		return nil, err
	}
	pack := func(dst []byte) []byte { return s.packer.PackWords(dst, block, request.Stride()) }
	return wire.Append(s.reply[:0], wire.Answer{Next: next}, pack), nil
}
