package kind

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// A long job is cut as if it had a core for each minute of its work, up to this many,
	// so that clients who join later find tasks and a crash loses little.
	maxLateCores = 32
	// Surrogate cuts its cones by size too. With more tasks than this for that
	// reason, the queue and the results could outgrow their room.
	maxSurrogateTasks = 16 << 10
)

// A passCut is the tasks of a pass, and their parts.
type passCut struct {
	placement Placement
	tasks     []wire.Task
	hash      string // of the tasks
}

// cutPass cuts the tasks as an earlier master of the job did, so that their results still
// count. If there was none, or it was of a version that cut otherwise, it cuts them for
// the clients that are there.
func cutPass(j *job.Job, s *store.Store, m Master) (*passCut, error) {
	o := m.Offer()
	a := j.Arena("cutting the tasks")
	defer a.Free()
	saved, found, err := m.SavedCut()
	if err != nil {
		return nil, err
	}
	if found {
		model, err := tasks.Measure(j, a, s, o.Hubs, saved.Sampled)
		if err != nil {
			return nil, err
		}
		if cut := cutWith(saved, model); cut.hash == saved.Hash {
			return cut, nil
		}
		a.Free()
	}
	clients, err := m.Clients()
	if err != nil {
		return nil, err
	}
	if m.Works() {
		clients = append(clients, wire.Hello{Cores: j.Threads, Shares: true, Only: o.Master})
	}
	have := capacityOf(clients)
	model, err := tasks.Measure(j, a, s, o.Hubs, have.cores)
	if err != nil {
		return nil, err
	}
	settings, err := chooseSettings(model, have, o.Strategy, o.Op, replica.CopySize(o.Store))
	if err != nil {
		return nil, err
	}
	cut := cutWith(settings, model)
	settings.Hash = cut.hash
	return cut, m.SaveCut(settings)
}

func cutWith(settings wire.CutSettings, m *tasks.Model) *passCut {
	cut := &passCut{placement: Placement{Run: settings.Run, Strategy: settings.Strategy, Parts: partsOf(settings, m)}}
	var windows []int64
	hash := sha256.New()
	for part, rect := range cut.placement.Parts {
		for _, t := range m.Tasks(rect, tasks.Options{Cores: settings.Cores, ConeBytes: settings.ConeBytes}) {
			cut.tasks = append(cut.tasks, wire.Task{Part: part, Task: t})
			windows = append(windows, m.Bytes(t.Pivots))
			fmt.Fprintln(hash, part, t.Rect)
		}
	}
	slices.Sort(windows)
	if len(windows) > 0 {
		cut.placement.WindowBytes = windows[len(windows)/2]
	}
	cut.hash = fmt.Sprintf("%x", hash.Sum(nil))
	return cut
}

// partsOf returns the rectangles in which a strategy groups the tasks.
func partsOf(settings wire.CutSettings, m *tasks.Model) []tasks.Rect {
	switch settings.Strategy {
	case replica.Overlap:
		return m.Parts(settings.Parts, 1, true)
	case replica.Surrogate:
		return m.Parts(settings.Parts, settings.Parts, true)
	case replica.Grid:
		return m.Parts(settings.Parts, tasks.Rows(settings.Parts), true)
	}
	return []tasks.Rect{m.Whole()}
}

// A capacity is what the clients of a job have to work with.
type capacity struct {
	clients, cores int
	mostCores      int   // of one client
	room           int64 // the least of any client that has no shared directory
	leastRoom      int64 // the least of any at all, since a shared directory may lack the store
}

func capacityOf(clients []wire.Hello) capacity {
	have := capacity{clients: max(1, len(clients)), mostCores: 1, room: 1 << 60, leastRoom: 1 << 60}
	for _, c := range clients {
		have.cores += c.Cores
		have.mostCores = max(have.mostCores, c.Cores)
		if c.Only == "" {
			have.leastRoom = min(have.leastRoom, c.Room)
		}
		if !c.Shares {
			have.room = min(have.room, c.Room)
		}
	}
	have.cores = min(max(have.cores, 1), wire.MaxCutCores)
	return have
}

// held returns about the most that a client must hold at once for any of the parts.
func held(m *tasks.Model, strategy replica.Strategy, parts []tasks.Rect) (most int64) {
	for _, r := range parts {
		bytes := m.Bytes(r.Pivots)
		switch strategy {
		case replica.Surrogate:
			bytes += bytes / 2 // for the cones of the running tasks
		case replica.Grid:
			bytes += m.Bytes(r.Cones.Within(tasks.Span{First: r.Pivots.End, End: r.Cones.End}))
		case replica.Overlap:
			bytes = m.Bytes(r.Cones) + min(m.Bytes(tasks.Span{End: r.Cones.First}), m.Reached(r.Cones))
		}
		most = max(most, bytes)
	}
	return most
}

// chooseSettings gives each client a part, or more if one would not fit on its disks.
// If no strategy is given, it takes whole copies where they fit, because any client can
// then do any task. Otherwise it prefers the grid, which sends least.
func chooseSettings(m *tasks.Model, have capacity, strategy replica.Strategy, op pass.Op, copyBytes int64) (wire.CutSettings, error) {
	settings := wire.CutSettings{Run: wire.NewName(), Strategy: strategy, Parts: 1, Sampled: have.cores}
	if strategy == replica.Replicate || strategy == "" && copyBytes <= have.leastRoom {
		settings.Strategy = replica.Replicate
		settings.Cores = max(have.cores, int(min(m.Cost()/tasks.Second/60, maxLateCores)))
		return settings, nil
	}
	room := have.room / 8 * 7 // for the error of the estimate
	if op == pass.CreditEdges {
		room /= 2 // the records' headers are twice as long
	}
	var need int64
	fits := func(s replica.Strategy) bool {
		settings.Strategy = s
		need = held(m, s, partsOf(settings, m))
		settings.ConeBytes = 0
		if s == replica.Surrogate {
			// Two thirds of the need are pivots. The running tasks share the rest of the room.
			settings.ConeBytes = max((room-need/3*2)/int64(have.mostCores), replica.MinBlockBytes)
			return need <= room && m.Bytes(m.Whole().Cones)/settings.ConeBytes*int64(settings.Parts)/2 <= maxSurrogateTasks
		}
		return need <= room
	}
	settings.Parts = min(have.clients, wire.MaxParts)
	if strategy == "" && !fits(replica.Grid) && !fits(replica.Surrogate) {
		settings.Strategy = replica.Grid
	}
	for !fits(settings.Strategy) {
		if settings.Parts == wire.MaxParts {
			return settings, fmt.Errorf("%w: with the %s strategy a client has too little room, at %s", extmem.ErrNoSpace,
				settings.Strategy, humanize.IBytes(uint64(have.room)))
		}
		// Each client gets about half as many parts again.
		settings.Parts = min(settings.Parts+(settings.Parts/have.clients+1)/2*have.clients, wire.MaxParts)
	}
	settings.Cores = min((have.cores+have.clients-1)/have.clients, wire.MaxCutCores/settings.Parts)
	return settings, nil
}
