package wire

import (
	"errors"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// Heartbeat is how often members renew their entries, and clients their leases.
	Heartbeat = time.Second
	// A lease is how long a member may be silent before it counts as lost.
	DefaultLease = 10 * time.Second
	MinLease     = 3 * Heartbeat

	// FlightBytes is about the most bytes of blocks that are on their way at once, each way.
	FlightBytes = 4 << 20
	// MinBlockBytes is the least block size that a master offers.
	MinBlockBytes = 16 << 10

	// LogFile is the file that a request names to read a job's log.
	LogFile = "log"

	// MoveVertices is the operation of a search for communities. All others are passes.
	MoveVertices pass.Op = "moves"
)

// A Hello is how a client describes itself in the bucket of members.
type Hello struct {
	Host   string `json:"host"`
	Cache  string `json:"cache"` // the same for a client that comes back to its copies
	Cores  int    `json:"cores"`
	Room   int64  `json:"room"`             // bytes, for copies and parts
	Shares bool   `json:"shares,omitempty"` // it may find the store in a shared directory
	Only   Name   `json:"only,omitempty"`   // the master that it is part of, and alone works for
	// Refused has the jobs that it has given up, by their master.
	Refused map[Name]Refusal `json:"refused,omitempty"`
}

// A Refusal says why a client has given a job up.
type Refusal struct {
	Cause string `json:"cause"`
	Task  *int   `json:"task,omitempty"` // that it failed at
}

// MaxCores is the most cores that a client may have.
const MaxCores = 1 << 16

func (h *Hello) Check() error {
	if h.Cores < 1 || h.Cores > MaxCores || h.Room < 0 {
		return errors.New("the client's cores or room cannot be right")
	}
	return nil
}

// An Offer is how a master describes a job in the bucket of members.
type Offer struct {
	Master Name `json:"master"`
	Job    Name `json:"job"`
	// Run names the cut of the tasks. Until there is one, the entry only claims the job.
	Run Name `json:"run,omitempty"`

	Op       pass.Op          `json:"op"`
	Strategy replica.Strategy `json:"strategy"`
	Store    store.Outline    `json:"store"`
	Path     string           `json:"path"`
	Hubs     int64            `json:"hubs"`
	HubEnds  int64            `json:"hub_ends"`

	Search *multilevel.Options `json:"search,omitempty"` // for MoveVertices

	Lease       time.Duration `json:"lease"`
	BlockBytes  int           `json:"block_bytes"`
	WindowBytes int64         `json:"window_bytes"` // of a typical task's pivots

	// Assignments has each client's part, unless the graph is replicated.
	Assignments map[Name]Assignment `json:"seats,omitempty"`
}

// An Assignment is the part of a job that a client works on.
type Assignment struct {
	Part int `json:"part"`
	tasks.Rect
}

func (o *Offer) Check() error {
	if err := CheckNames(o.Master, o.Job); err != nil || o.Run == "" {
		return err
	}
	for _, s := range o.Assignments {
		if !Inside(s.Rect, o.Whole()) {
			return errors.New("a part lies outside the graph")
		}
	}
	if !o.Strategy.Known() || o.WindowBytes < 0 || o.WindowBytes > 1<<60 || o.Lease < MinLease || o.BlockBytes < MinBlockBytes || o.BlockBytes > replica.BlockBytes {
		return errors.New("the job's strategy, lease or block size cannot be right")
	}
	if (o.Op == MoveVertices) != (o.Search != nil) || o.Search != nil && o.Strategy != replica.Replicate {
		return errors.New("the job's search does not go with its operation")
	}
	return errors.Join(CheckNames(o.Run), o.Store.Check())
}

// Whole returns the rectangle of all triangles.
func (o *Offer) Whole() tasks.Rect {
	all := tasks.Span{End: o.Store.Shape.Vertices}
	return tasks.Rect{Pivots: all, Cones: all}
}

// Inside reports whether r lies within outer.
func Inside(r, outer tasks.Rect) bool {
	return r.Pivots == r.Pivots.Within(outer.Pivots) && r.Cones == r.Cones.Within(outer.Cones)
}

// A Task is a message in a job's queue.
type Task struct {
	Run  Name `json:"run"`
	ID   int  `json:"id"`
	Part int  `json:"part"`
	tasks.Task
	Moves *Moves `json:"moves,omitempty"` // in place of the rectangle

	Local bool `json:"-"` // the master keeps it for itself
}

// Moves names some parts of a batch of vertices, in a search for communities.
type Moves struct {
	Batch int64 `json:"batch"`
	First int   `json:"first"`
	End   int   `json:"end"`
}

func (t *Task) Check() error { return CheckNames(t.Run) }

// A Result is a task's value in the bucket of results. The first to be made counts.
type Result struct {
	Task      int           `json:"task"`
	Client    Name          `json:"client"`
	Triangles uint64        `json:"triangles"`
	Windows   int           `json:"windows"`
	Kernel    string        `json:"kernel"`
	Method    pass.Method   `json:"method,omitempty"` // which the first release leaves out
	Held      int64         `json:"held"`
	Busy      time.Duration `json:"busy"`
	Spool     SpoolEnd      `json:"spool"`
}

// A SpoolEnd says how many bytes of an attempt's rows the master has been sent, and their
// checksum. An attempt is one client's try at one task; a spool is the file of its rows.
type SpoolEnd struct {
	Attempt Name   `json:"attempt"`
	Bytes   int64  `json:"bytes"`
	Sum     uint32 `json:"sum"`
}

func (r *Result) Check() error { return CheckNames(r.Client, r.Spool.Attempt) }

// A Call is a request to a master. With Block it asks for a block of the store or the
// log. With Spool it adds its payload to a spool. With neither it asks whether the master lives.
type Call struct {
	Client Name             `json:"client"`
	Block  *replica.Request `json:"block,omitempty"` // its payload is Wanted
	Spool  *SpoolEnd        `json:"spool,omitempty"`
}

func (c *Call) Check() error {
	if c.Spool != nil {
		return CheckNames(c.Client, c.Spool.Attempt)
	}
	return CheckNames(c.Client)
}

// An Answer is the reply to a call. The payload of a block is packed.
type Answer struct {
	Next  replica.Cursor `json:"next"`
	Again bool           `json:"again,omitempty"` // ask again later
	Error string         `json:"error,omitempty"`
}

func (*Answer) Check() error { return nil }

const (
	// MaxParts is the most parts that a job may have.
	MaxParts = 1024
	// MaxCutCores is the most cores that a job is cut for. Beyond it, finer tasks cost
	// more than they even out.
	MaxCutCores = 2048
)

// CutSettings are all that the tasks of a pass depend on, besides the store. They are
// kept with the results, so that a master which resumes the job cuts the same tasks.
type CutSettings struct {
	Run       Name             `json:"run"`
	Strategy  replica.Strategy `json:"strategy"`
	Parts     int              `json:"parts"`
	Cores     int              `json:"cores"`   // for each part
	Sampled   int              `json:"sampled"` // the cores that the store was sampled for
	ConeBytes int64            `json:"cone_bytes,omitempty"`
	Hash      string           `json:"cut"` // of the tasks that they gave
}

func (c *CutSettings) Check() error {
	if !c.Strategy.Known() || c.Parts < 1 || c.Parts > MaxParts || c.Cores < 1 || c.Cores > MaxCutCores || c.ConeBytes < 0 {
		return errors.New("the settings of the job's cut cannot be right")
	}
	return CheckNames(c.Run)
}
