package dmgt

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// A long job is cut for one core a minute, up to this many, so that clients who
	// join later find work and a crash loses little.
	maxLateCores = 32
	// Beyond this many cores, finer tasks cost more than they even out.
	maxPlannedCores = 2048
	maxParts        = 1024
	// Surrogate cuts its cones by size too. With more tasks than this for that
	// reason, the queue and the results could outgrow their room.
	maxSurrogateTasks = 16 << 10
)

// A recipe is all that the cut of a job depends on besides the store. It is kept
// with the results, so that a master which resumes the job cuts it alike.
type recipe struct {
	Run       name     `json:"run"`
	Strategy  Strategy `json:"strategy"`
	Parts     int      `json:"parts"`
	Cores     int      `json:"cores"` // for each part
	Sampled   int      `json:"sampled"`
	ConeBytes int64    `json:"cone_bytes,omitempty"`
	Cut       string   `json:"cut"` // the hash of what it gave
}

func (r *recipe) check() error {
	if !r.Strategy.known() || r.Parts < 1 || r.Parts > maxParts || r.Cores < 1 || r.Cores > maxPlannedCores || r.ConeBytes < 0 {
		return errors.New("the job's recipe cannot be right")
	}
	return checkNames(r.Run)
}

// A plan is a job's tasks. The four strategies are four ways to group them in parts.
type plan struct {
	recipe
	parts       []tasks.Rect
	tasks       []task
	windowBytes int64
}

func (r recipe) rects(m *tasks.Model) []tasks.Rect {
	switch r.Strategy {
	case Overlap:
		return m.Parts(r.Parts, 1, true)
	case Surrogate:
		return m.Parts(r.Parts, r.Parts, true)
	case Grid:
		return m.Parts(r.Parts, tasks.Rows(r.Parts), true)
	}
	return []tasks.Rect{m.Whole()}
}

func (r recipe) follow(m *tasks.Model) *plan {
	p := &plan{recipe: r, parts: r.rects(m)}
	var windows []int64
	hash := sha256.New()
	for part, rect := range p.parts {
		for _, t := range m.Tasks(rect, tasks.Options{Cores: r.Cores, ConeBytes: r.ConeBytes}) {
			p.tasks, windows = append(p.tasks, task{Run: r.Run, ID: len(p.tasks), Part: part, Task: t}), append(windows, m.Bytes(t.Pivots))
			fmt.Fprintln(hash, part, t.Rect)
		}
	}
	slices.Sort(windows)
	if len(windows) > 0 {
		p.windowBytes = windows[len(windows)/2]
	}
	p.Cut = fmt.Sprintf("%x", hash.Sum(nil))
	return p
}

// A fleet is the clients that a job is cut for.
type fleet struct {
	clients, cores int
	mostCores      int   // of one
	room           int64 // the least of any that must copy
	leastRoom      int64 // and of any at all, since a shared directory may lack the store
}

func newFleet(clients []hello) fleet {
	f := fleet{clients: max(1, len(clients)), mostCores: 1, room: 1 << 60, leastRoom: 1 << 60}
	for _, c := range clients {
		f.cores, f.mostCores = f.cores+c.Cores, max(f.mostCores, c.Cores)
		if c.Only == "" {
			f.leastRoom = min(f.leastRoom, c.Room)
		}
		if !c.Shares {
			f.room = min(f.room, c.Room)
		}
	}
	f.cores = min(max(f.cores, 1), maxPlannedCores)
	return f
}

// held returns about the most that a client must hold at once for any of the parts.
func held(m *tasks.Model, strategy Strategy, parts []tasks.Rect) (most int64) {
	for _, r := range parts {
		bytes := m.Bytes(r.Pivots)
		switch strategy {
		case Surrogate:
			bytes += bytes / 2 // for the cones of the running tasks
		case Grid:
			bytes += m.Bytes(r.Cones.Within(tasks.Span{First: r.Pivots.End, End: r.Cones.End}))
		case Overlap:
			bytes = m.Bytes(r.Cones) + min(m.Bytes(tasks.Span{End: r.Cones.First}), m.Reached(r.Cones))
		}
		most = max(most, bytes)
	}
	return most
}

// chooseRecipe gives each client a part, or more if one would not fit on its disks.
// Without a strategy it takes the one that sends least of those that fit, which is
// the grid, unless the clients have room for the freedom of whole copies.
func chooseRecipe(m *tasks.Model, f fleet, strategy Strategy, op pass.Op, copyBytes int64) (recipe, error) {
	r := recipe{Run: newName(), Strategy: strategy, Parts: 1, Sampled: f.cores}
	if strategy == Replicate || strategy == "" && copyBytes <= f.leastRoom {
		r.Strategy, r.Cores = Replicate, max(f.cores, int(min(m.Cost()/tasks.Second/60, maxLateCores)))
		return r, nil
	}
	room := f.room / 8 * 7 // for the error of the estimate
	if op == pass.CreditEdges {
		room /= 2 // the records' headers are twice as long
	}
	var need int64
	fits := func(s Strategy) bool {
		r.Strategy = s
		need = held(m, s, r.rects(m))
		r.ConeBytes = 0
		if s == Surrogate {
			r.ConeBytes = max((room-need/3*2)/int64(f.mostCores), replica.MinBlockBytes)
			return need <= room && m.Bytes(m.Whole().Cones)/r.ConeBytes*int64(r.Parts)/2 <= maxSurrogateTasks
		}
		return need <= room
	}
	r.Parts = min(f.clients, maxParts)
	if strategy == "" && !fits(Grid) && !fits(Surrogate) {
		r.Strategy = Grid
	}
	for !fits(r.Strategy) {
		if r.Parts == maxParts {
			return r, fmt.Errorf("%w: with the %s strategy a client has too little room, at %s", extmem.ErrNoSpace,
				r.Strategy, humanize.IBytes(uint64(f.room)))
		}
		r.Parts = min(r.Parts+(r.Parts/f.clients+1)/2*f.clients, maxParts)
	}
	r.Cores = min((f.cores+f.clients-1)/f.clients, maxPlannedCores/r.Parts)
	return r, nil
}
