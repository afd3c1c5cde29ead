package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// This needs root, iproute2 and nftables. All of its network lies in namespaces of
// its own: one for the master, with a bridge, and one for each client.
func TestEightClientsWithLossAndAPartition(t *testing.T) {
	if os.Getenv("DMGT_TEST_NAMESPACES") == "" {
		t.Skip("set DMGT_TEST_NAMESPACES=1, as root, to run it")
	}
	const clients = 8
	r := newRig(t, 400_000, 6)
	host := func(i int) string { return fmt.Sprintf("dmgt-test-%d-%d", os.Getpid(), i) }
	run := func(format string, args ...any) {
		t.Helper()
		line := strings.Fields(fmt.Sprintf(format, args...))
		if out, err := exec.Command(line[0], line[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v: %s", line, err, out)
		}
	}
	for i := range clients + 1 {
		run("ip netns add %s", host(i))
		t.Cleanup(func() { run("ip netns delete %s", host(i)) })
	}
	run("ip -n %s link add hub up type bridge", host(0))
	run("ip -n %s address add 10.99.0.100/24 dev hub", host(0))
	for i := 1; i <= clients; i++ {
		run("ip -n %s link add wire%d up master hub type veth peer name wire netns %s", host(0), i, host(i))
		run("ip -n %s link set wire up", host(i))
		run("ip -n %s address add 10.99.0.%d/24 dev wire", host(i), i)
	}
	for i := range clients + 1 {
		run("ip netns exec %s nft add table ip loss", host(i))
		run("ip netns exec %s nft add chain ip loss in { type filter hook input priority 0 ; }", host(i))
		run("ip netns exec %s nft add rule ip loss in numgen random mod 100 < 3 drop", host(i))
	}
	must(0, os.WriteFile(filepath.Join(r.dir, "token"), []byte("namespaces"), 0o600))
	for _, strategy := range []string{"replicate", "grid"} {
		master := r.start(fmt.Sprintf("ip netns exec %s dmgt list %s -o rows.tsv --json --local=false --lease 3s --state state "+
			"--listen 10.99.0.100:4222 --token-file token --clients %d --strategy %s", host(0), r.store, clients, strategy))
		var all []*process
		for i := 1; i <= clients; i++ {
			all = append(all, r.start(fmt.Sprintf("ip netns exec %s dmgt client nats://10.99.0.100:4222 --token-file token --threads 1 --dir c%d", host(i), i)))
		}
		// All clients are cut off once rows flow, and only half of them come back.
		for rows := []string{}; len(rows) == 0 && r.ctx.Err() == nil; {
			rows = must(filepath.Glob(filepath.Join(r.dir, "state", "*", "job-*", "*")))
		}
		for i := 1; i <= clients; i++ {
			run("ip -n %s link set wire%d nomaster", host(0), i)
		}
		master.says("no client is left")
		for i := 1; i <= clients/2; i++ {
			run("ip -n %s link set wire%d master hub", host(0), i)
		}
		t.Logf("%s: %+v", strategy, master.counts())
		r.lists()
		for i, client := range all {
			client.kill()
			run("ip -n %s link set wire%d master hub", host(0), i+1)
		}
	}
}
