package job

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const reportEvery = 100 * time.Millisecond

// Progress says how far a job has come, as extmem.Progress describes it.
type Progress struct {
	Phase string
	Unit  string
	Done  int64
	Total int64
}

// A meter times a job's phases and reports their progress.
type meter struct {
	done atomic.Int64

	mu       sync.Mutex
	report   func(Progress)
	now      Progress
	started  time.Time
	reported time.Time
	phases   []Phase
}

// Phase ends the running phase and starts one of total units, 0 if unknown.
func (j *Job) Phase(name, unit string, total int64) {
	m := &j.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	m.end(true)
	m.now, m.started = Progress{Phase: name, Unit: unit, Total: total}, time.Now()
	m.done.Store(0)
	m.send()
}

// EndPhase ends the running phase now, instead of when the next starts.
func (j *Job) EndPhase() { j.meter.finish(true) }

// Advance records n more units of the running phase as done.
func (j *Job) Advance(n int64) {
	m := &j.meter
	m.done.Add(n)
	if m.report == nil || !m.mu.TryLock() {
		return
	}
	defer m.mu.Unlock()
	if time.Since(m.reported) >= reportEvery {
		m.send()
	}
}

func (m *meter) send() {
	if m.report == nil {
		return
	}
	m.now.Done = m.done.Load()
	if m.now.Total > 0 {
		m.now.Done = min(m.now.Done, m.now.Total)
	}
	m.reported = time.Now()
	m.report(m.now)
}

func (m *meter) end(report bool) {
	name := m.now.Phase
	if name == "" {
		return
	}
	i := slices.IndexFunc(m.phases, func(p Phase) bool { return p.Name == name })
	if i < 0 {
		i, m.phases = len(m.phases), append(m.phases, Phase{Name: name})
	}
	m.phases[i].Time += time.Since(m.started)
	if report {
		m.send()
	}
	m.now = Progress{}
}

func (m *meter) finish(report bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.end(report)
}

// times returns the phases that have ended.
func (m *meter) times() []Phase {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.phases)
}
