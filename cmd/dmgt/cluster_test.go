//go:build unix

package main

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func sortedLines(text string) string {
	lines := strings.SplitAfter(text, "\n")
	slices.Sort(lines)
	return strings.Join(lines, "")
}

// A ring of this size is cut into several tasks for each client.
const ringVertices, ringWidth = 400_000, 2

func TestClientFaults(t *testing.T) {
	t.Parallel()
	// Each strikes while the client holds a task whose rows the master already has.
	faults := map[string]func(*process, *trap){
		"killed":  func(p *process, t *trap) { p.kill(); t.point("") },
		"frozen":  func(p *process, _ *trap) { p.signal(syscall.SIGSTOP) },
		"cut off": func(_ *process, t *trap) { t.point("") },
	}
	for fault, strike := range faults {
		for _, strategy := range []string{"replicate", "grid"} {
			t.Run(fault+" "+strategy, func(t *testing.T) {
				r := newRig(t, ringVertices, ringWidth)
				master, address := r.master("list", "-o rows.tsv --strategy "+strategy)
				trap := r.trap(address, aResult, 2)
				first := r.client(trap.address, "")
				trap.wait()
				strike(first, trap)
				master.says("no client is left; waiting")
				r.client(address, "") // which is late
				master.counts()
				r.lists()
				if left, _ := os.ReadDir(filepath.Join(r.dir, "state")); len(left) > 0 {
					t.Errorf("the state still holds %v", left)
				}
			})
		}
	}
}

func TestResultThatComesAfterItsLease(t *testing.T) {
	r := newRig(t, ringVertices, ringWidth)
	master, address := r.master("list", "-o rows.tsv")
	slow := r.trap(address, aResult, 1)
	r.client(slow.address, "")
	slow.wait()
	master.says("no client is left")
	// The second client is given the same task again, and both record it.
	other := r.trap(address, aResult, 2)
	r.client(other.address, "")
	other.wait()
	slow.release()
	other.release()
	master.counts()
	r.lists()
}

func TestCommunitiesOutliveTheirClients(t *testing.T) {
	r := newRig(t, 60_000, 5)
	master, address := r.master("communities", "--method louvain -o rows.tsv")
	trap := r.trap(address, aResult, 9)
	first := r.client(trap.address, "")
	trap.wait()
	first.kill()
	trap.point("")
	master.says("no client is left")
	r.client(address, "") // which has to catch up
	master.succeeds()
	if want := r.start("dmgt communities --method louvain " + r.store).succeeds(); string(must(os.ReadFile(filepath.Join(r.dir, "rows.tsv")))) != want {
		t.Error("the communities are not those of one machine")
	}
}

func TestCorruptedBlocksAreSentAgain(t *testing.T) {
	r := newRig(t, 60_000, 5)
	master, address := r.master("list", "-o rows.tsv")
	var down, up atomic.Int32
	relay := r.relay(address, func(toClient bool, data []byte) {
		header, flips := []byte(`{"next":{"at":`), &down
		if !toClient {
			header, flips = []byte(`"spool":{"attempt"`), &up
		}
		// Well inside the payload of a long block.
		if at := bytes.Index(data, header); at >= 0 && at+600 < len(data) && !bytes.Contains(data[at:at+600], []byte("\r\n")) && flips.Add(1) <= 2 {
			data[at+500] ^= 4
		}
	})
	client := r.client(relay.address, "")
	master.counts()
	client.says("damaged on its way; asking again")
	r.lists()
	if up.Load() == 0 {
		t.Error("no block of rows was corrupted")
	}
}

func TestBrokenCopyResumes(t *testing.T) {
	r := newRig(t, ringVertices, ringWidth)
	master, address := r.master("count", "")
	trap := r.trap(address, `"file":"graph.adj"`, 5)
	first := r.client(trap.address, "")
	trap.wait()
	first.kill()
	trap.point("")
	r.started-- // the same directory
	r.client(address, "")
	clients := master.counts().Clients

	master, address = r.master("count", "")
	r.client(address, "")
	if whole := master.counts().Clients[0].Received; len(clients) != 2 || clients[0].Received+clients[1].Received != whole {
		t.Errorf("a whole copy is %d bytes, and the broken one took %+v", whole, clients)
	}
}

func TestRestartedMasterResumes(t *testing.T) {
	t.Parallel()
	for command, flags := range map[string]string{"count": "", "list": "-o rows.tsv"} {
		t.Run(command, func(t *testing.T) {
			r := newRig(t, ringVertices, ringWidth)
			master, address := r.master(command, flags)
			trap := r.trap(address, aResult, 2)
			r.client(trap.address, "")
			trap.wait()
			master.kill()
			trap.point("")
			trap.release()
			master, _ = r.master(command, flags)
			master.signal(syscall.SIGINT) // while it waits, which must lose nothing
			master.ends(exitInterrupted)
			master, address = r.master(command, flags)
			trap.point(address)
			if got := master.counts(); got.Resumed == 0 || got.Clients[0].Received != 0 {
				t.Errorf("got %+v, want a task resumed and nothing sent", got)
			}
			if command == "list" {
				r.lists()
			}
		})
	}
}

func TestTaskThatAlwaysFails(t *testing.T) {
	r := newRig(t, 1000, 2)
	master, address := r.master("count", "")
	r.start("DMGT_KERNEL=rusty dmgt client --dir broken nats://" + address)
	if out := master.ends(exitFailed); out != "" {
		t.Errorf("printed %q", out)
	}
	master.says(`dmgt: task \d+ keeps failing, on .* with: .*rusty.*\n$`)

	// One bad client does not end a job that another can do.
	master, address = r.master("count", "--clients 2")
	trap := r.trap(address, "CONSUMER.MSG.NEXT", 1)
	r.client(trap.address, "")
	r.start("DMGT_KERNEL=rusty dmgt client --dir broken nats://" + address)
	master.says("keeps failing")
	trap.release()
	master.counts()
}

func TestExternalClusterLosesAServer(t *testing.T) {
	r := newRig(t, ringVertices, ringWidth)
	var servers []*process
	var addresses []string
	routes := ""
	for i := range 3 {
		servers = append(servers, r.start(fmt.Sprintf("nats-server server%d %s", i, routes)))
		ports := servers[i].says(`clients (\S+) routes (\S+)\n`)
		addresses, routes = append(addresses, ports[1]), ports[2]
	}
	for _, s := range servers {
		s.says("three peers")
	}
	// Two jobs share the cluster, and the first server to go is both masters' own.
	flags := fmt.Sprintf("%s --json --local=false --lease 3s --state state --nats nats://%s", r.store, addresses[0])
	lister, counter := r.start("dmgt list -o rows.tsv "+flags), r.start("dmgt count "+flags)
	lister.says("waiting for clients")
	counter.says("waiting for clients")
	trap := r.trap(addresses[0], aResult, 2)
	r.client(trap.address, "")
	trap.wait()
	servers[0].kill()
	trap.release()
	lister.counts()
	counter.counts()
	r.lists()
}

// certificate writes NAME.pem and NAME.key, for loopback and its own authority.
func (r *rig) certificate(name string) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	template.Subject.CommonName = name
	for file, block := range map[string]*pem.Block{
		".pem": {Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))},
		".key": {Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))},
	} {
		must(0, os.WriteFile(filepath.Join(r.dir, name+file), pem.EncodeToMemory(block), 0o600))
	}
}

func TestTokenAndTLS(t *testing.T) {
	r := newRig(t, 1000, 2)
	r.certificate("ours")
	r.certificate("theirs")
	for file, token := range map[string]string{"right": "hush-right\r\n", "wrong": "hush-wrong"} {
		must(0, os.WriteFile(filepath.Join(r.dir, file), []byte(token), 0o600))
	}
	const ours = " --tls-cert ours.pem --tls-key ours.key --tls-ca ours.pem"
	master, address := r.master("count", "--token-file right"+ours)
	all := []*process{master}
	for flags, refusal := range map[string]string{
		"--token-file wrong" + ours:              "token was refused",
		ours:                                     "token was refused",
		"--token-file right --tls-ca theirs.pem": "certificate",
		"--token-file right --tls-ca ours.pem":   "certificate",
	} {
		client := r.client(address, flags)
		client.ends(exitFailed)
		client.says(refusal)
		all = append(all, client)
	}
	client := r.client(address, "--token-file right"+ours)
	master.counts()
	client.signal(syscall.SIGTERM)
	client.ends(exitInterrupted)
	for _, p := range append(all, client) {
		if bytes.Contains(p.stderr, []byte("hush")) || strings.Contains(p.stdout.String(), "hush") {
			t.Errorf("%v showed a token", p.Args)
		}
	}
}
