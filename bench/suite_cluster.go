package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
)

// The clients may take this multiple of the local time, plus these seconds.
const clusterFactor, clusterSlack = 1.25, 0.5

var strategyNames = []string{"replicate", "overlap", "surrogate", "grid"}

// clusterSuite gives each thread of a local count a client process of its own.
func clusterSuite(_ context.Context, r *rig) (*suite, error) {
	local := r.dmgtCount(asStore, r.settings())
	// The first run leaves the copies that the later ones find.
	kept := func(h heat) (string, error) {
		return h.graph.keep(r, "clients' directories", func(path string) error { return os.Mkdir(path, 0o700) })
	}
	first := r.cluster("cluster, first run", r.threads, kept).only(1)
	held := r.cluster("cluster, copies held", r.threads, kept)
	masters := []*contestant{first, held}
	for _, strategy := range r.strategies {
		c := r.cluster(strategy+", first run", r.threads, emptyCopies, "--strategy", strategy)
		c.runs = r.peerRuns
		masters = append(masters, c)
	}
	l := new(lineup)
	l.enter(local)
	l.enter(masters...)
	bound := timing{"the bound", local, func(s series) float64 { return clusterFactor*s.seconds() + clusterSlack }}
	l.compare(whole(held), bound)
	for _, c := range masters {
		l.compare(whole(c), whole(local))
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		received := byGraph("MB that the clients received: all together / the most of one", "Run", graphs)
		for _, c := range masters {
			received.add(c.name, each(all, func(res results) string {
				var sum, most int64
				for _, client := range res[c][0].summary.Clients {
					sum, most = sum+client.Received, max(most, client.Received)
				}
				return fmt.Sprintf("%.1f / %.1f", float64(sum)/1e6, float64(most)/1e6)
			})...)
		}
		return section{[]string{
			fmt.Sprintf("%s on loopback, each with one thread and %s, wait for a master that only coordinates, in %s.",
				plural(r.threads, "client"), capLabel(r.memory), capLabel(2*r.memory)),
			"The master's whole process is timed, from a store, with the start of its embedded server.",
			fmt.Sprintf("In a first run the clients' directories are empty. The default strategy makes one, and each named strategy %s.", plural(r.peerRuns, "run")),
			fmt.Sprintf("The bound is %v times the local time, plus %v s.", clusterFactor, clusterSlack),
		}, append(l.tables("One time over another", graphs, all), received)}
	}}, nil
}

// emptyCopies gives the clients of each run new directories.
func emptyCopies(h heat) (string, error) { return h.dir, nil }

// cluster is a count on clients that keep their copies under a directory.
func (r *rig) cluster(name string, clients int, copies func(heat) (string, error), flags ...string) *contestant {
	client := r.settings()
	client.threads = 1
	return r.ours(name, asStore, parseCount, func(_ context.Context, h heat) (command, error) {
		dir, err := copies(h)
		if err != nil {
			return command{}, err
		}
		address, err := freeAddress()
		// With a state of its own, the master resumes nothing.
		master := r.settings().within(2*r.memory).command(h.dir, append([]string{"count", h.input, "--listen", address,
			"--clients", strconv.Itoa(clients), "--local=false", "--state", filepath.Join(h.dir, "state")}, flags...)...)
		for i := range clients {
			master.beside = append(master.beside, client.command(h.dir, "client", "nats://"+address, "--dir", filepath.Join(dir, strconv.Itoa(i))))
		}
		return master, err
	})
}

// freeAddress is a port on loopback that nothing listens on.
func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
