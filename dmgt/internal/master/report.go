package master

import (
	"slices"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
)

// A Report is what dmgt.Report describes.
type Report struct {
	Strategy replica.Strategy
	Tasks    int
	Resumed  int
	Clients  []ClientReport
}

// A ClientReport is what dmgt.ClientReport describes.
type ClientReport struct {
	Host          string
	Local         bool
	Cores         int
	Tasks         int
	BytesReceived int64
	BytesHeld     int64
	Busy          time.Duration
}

// Report returns what the master's jobs have done so far.
func (m *Master) Report() Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	report := m.report
	report.Clients = slices.Clone(report.Clients)
	return report
}

func (m *Master) changeReport(change func(*Report)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.report)
}

// account changes the report on a client.
func (m *Master) account(id wire.Name, change func(*ClientReport)) {
	m.changeReport(func(r *Report) {
		if _, known := m.clients[id]; !known {
			m.clients[id] = len(r.Clients)
			r.Clients = append(r.Clients, ClientReport{})
		}
		change(&r.Clients[m.clients[id]])
	})
}
