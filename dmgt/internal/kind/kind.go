// Package kind holds the kinds of job that a cluster can do: a [Pass] over the triangles,
// and the [Moves] of a search for communities.
//
// Packages master and client know no kind. They find each other, move lists and rows, and
// see to it that each task counts once. A new kind implements [Kind] and gets a case in [Of].
package kind

import (
	"context"
	"errors"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// A Kind says what the tasks of a job are, how one is done, and what becomes of its output.
// All methods but Perform run on the master, on the goroutine of the library's call.
type Kind interface {
	// Describe returns an offer with the operation, and all else that Perform will need.
	Describe(j *job.Job, s *store.Store) (wire.Offer, error)
	// Resumable reports whether a later master can use the results that this one leaves.
	Resumable() bool

	// Cut calls m.Place once, and then m.Round with each round of tasks.
	Cut(m Master) error
	// Perform runs on a client that holds the lists of its part. It gives c.TakeTasks the
	// function that does a task, and returns when ctx ends or TakeTasks does.
	Perform(ctx context.Context, c Client) error
	// Deliver takes the output of a task. It is called once for each, in any order.
	Deliver(t wire.Task, result wire.Result, rows Rows) error
}

// Of returns the kind that performs the tasks of an offer.
func Of(o *wire.Offer) Kind {
	if o.Op == wire.MoveVertices {
		return new(Moves)
	}
	return new(Pass)
}

// Rows calls visit with the rows of one task, a block at a time.
type Rows func(visit func([][3]uint32) error) error

// Abandoned wraps an error of Deliver after which the job is not worth resuming.
type Abandoned struct{ Err error }

func (a Abandoned) Error() string { return a.Err.Error() }

// ErrLate is returned for a task whose round has ended without it. It is no failure.
var ErrLate = errors.New("the round is over")

// A Placement says which lists the clients hold.
type Placement struct {
	Run         wire.Name
	Strategy    replica.Strategy
	Parts       []tasks.Rect // each client holds one at a time
	WindowBytes int64        // of a typical task's pivots

	// SelfReliant says that the job can end without clients, because Round is given a way
	// for the master to do any task.
	SelfReliant bool
}

// A Master is what a kind may ask of the master of its job.
type Master interface {
	// Offer returns the job's offer. Before Place, its strategy is the one that the user
	// asked for, if any.
	Offer() wire.Offer
	// Works reports whether the master is to do tasks too.
	Works() bool
	// Clients returns the clients that are there, and willing to work on the job.
	Clients() ([]wire.Hello, error)

	// SavedCut returns what an earlier master of the job gave to SaveCut.
	SavedCut() (settings wire.CutSettings, found bool, err error)
	SaveCut(wire.CutSettings) error

	// Place settles the parts of the job.
	Place(Placement)
	// StartClient makes the master a client of its own job, with all memory that is free.
	StartClient() (stop func(), err error)
	// Round numbers the tasks, hands them out, and returns when all are done. Unless own
	// is nil, the master does not wait for clients but calls own with the last task that is
	// left, which is then not delivered. The first round also publishes the placement.
	Round(tasks []wire.Task, own func(wire.Task) error) error
	// AppendLog adds to the job's log, which any client can read from the start. A reader
	// finds all of the chunks or none. Their length together must be a multiple of 8.
	AppendLog(chunks ...[]byte) error
}

// A Client is what a kind may ask of a client that works on one part of its job.
type Client interface {
	// Offer returns the job's latest offer.
	Offer() *wire.Offer
	// Lists returns the lists of the part: a whole store, or else pieces of one.
	Lists() (*store.Store, *replica.Part)
	// Cores returns the client's cores, and how many tasks its memory lets run at once.
	Cores() (cores, tasks int)

	// WithCores waits for some cores, and runs work with them and their share of the memory.
	WithCores(ctx context.Context, cores int, work func(*job.Job, *job.Arena) error) error
	// TakeTasks performs one task after another until ctx ends, or the client stops trusting
	// its lists or itself. It takes a task only when the given number of cores are idle.
	TakeTasks(ctx context.Context, cores int, perform Performer)
	// Begin starts an attempt at a task. Its rows wait in buf until they are sent.
	Begin(ctx context.Context, t wire.Task, buf [][3]uint32) Attempt

	// ReadLog returns the next block of the job's log, in buf, which holds
	// replica.BlockBytes. The block is empty at the end of the log.
	ReadLog(ctx context.Context, offset int64, buf []byte) ([]byte, error)
	// WatchLog returns a channel that tells when the log has grown. It may miss a time.
	WatchLog() (grown <-chan struct{}, stop func(), err error)
}

// A Performer does one task.
type Performer func(context.Context, wire.Task) (wire.Result, error)

// An Attempt is one client's try at one task.
type Attempt interface {
	// Add sends rows to the master. It is safe for concurrent use.
	Add(rows [][3]uint32) error
	// Finish sends the last rows, and returns a result that names them.
	Finish() (wire.Result, error)
}
