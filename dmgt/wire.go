package dmgt

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// Every message, and every value in a bucket, is
//
//	dmgt PROTOCOL CRC32C JSON \n PAYLOAD
//
// with the protocol in decimal and eight hexadecimal digits for the checksum of
// the message, which is taken with zeros in their place. That much stays the same
// in all protocols.

// Protocol is the version of the messages between a master and its clients, which
// work together only if it is the same for all.
const Protocol = 1

// ErrProtocol reports a master or a client whose version of dmgt speaks another
// protocol.
var ErrProtocol = errors.New("another protocol")

var (
	errGarbled = errors.New("a message was damaged on its way")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

const noSum = "00000000"

// appendMessage puts a message in an empty buffer. Pack, unless nil, appends the payload.
func appendMessage(buf []byte, version int, header any, pack func(dst []byte) []byte) []byte {
	text, err := json.Marshal(header)
	if err != nil {
		panic(err) // the headers hold only numbers and strings
	}
	message := fmt.Appendf(buf, "dmgt %d ", version)
	at := len(message)
	message = fmt.Appendf(message, "%s %s\n", noSum, text)
	if pack != nil {
		message = pack(message)
	}
	copy(message[at:], fmt.Sprintf("%08x", crc32.Checksum(message, castagnoli)))
	return message
}

func encode(header any) []byte { return appendMessage(nil, Protocol, header, nil) }

// decode reads a message's header, checks it, and returns its payload.
func decode(message []byte, header interface{ check() error }) (payload []byte, err error) {
	fields := bytes.SplitN(message, []byte(" "), 4)
	if len(fields) != 4 || string(fields[0]) != "dmgt" {
		return nil, errGarbled
	}
	sum := crc32.Checksum(fmt.Appendf(nil, "dmgt %s %s ", fields[1], noSum), castagnoli)
	version, err := strconv.Atoi(string(fields[1]))
	if err != nil || string(fields[2]) != fmt.Sprintf("%08x", crc32.Update(sum, castagnoli, fields[3])) {
		return nil, errGarbled
	}
	if version != Protocol {
		return nil, fmt.Errorf("it speaks %w, version %d, and this dmgt version %d; run the same dmgt on all machines", ErrProtocol, version, Protocol)
	}
	text, payload, _ := bytes.Cut(fields[3], []byte("\n"))
	if err = json.Unmarshal(text, header); err == nil {
		err = header.check()
	}
	if err != nil {
		return nil, fmt.Errorf("a message makes no sense: %w", err)
	}
	return payload, nil
}

// A name is hexadecimal digits. Only names go from messages into paths and subjects.
type name string

func newName() name {
	var bytes [12]byte
	rand.Read(bytes[:])
	return name(hex.EncodeToString(bytes[:]))
}

func checkNames(names ...name) error {
	for _, n := range names {
		if _, err := hex.DecodeString(string(n)); err != nil || len(n) == 0 || len(n) > 64 {
			return errors.New("a name is not hexadecimal")
		}
	}
	return nil
}

// The names that a job uses on a NATS cluster.
func masterSubject(master name) string      { return "dmgt.master." + string(master) }
func settledSubject(master name) string     { return "dmgt.settled." + string(master) }
func queueName(job name) string             { return "dmgt-tasks-" + string(job) }
func resultsName(job name) string           { return "dmgt-results-" + string(job) }
func consumerName(part int) string          { return "part-" + strconv.Itoa(part) }
func taskSubject(job name, part any) string { return fmt.Sprintf("dmgt.tasks.%s.%v", job, part) }
func resultKey(run name, task any) string   { return fmt.Sprintf("%s.%v", run, task) }

// taskOfKey returns the task that a result's key names, or -1.
func taskOfKey(key string) int {
	id, err := strconv.Atoi(key[strings.LastIndexByte(key, '.')+1:])
	if err != nil {
		return -1
	}
	return id
}

// A hello is a client's entry among the members.
type hello struct {
	Host   string `json:"host"`
	Cache  string `json:"cache"` // the same for a client that comes back to its copies
	Cores  int    `json:"cores"`
	Room   int64  `json:"room"`
	Shares bool   `json:"shares,omitempty"` // it may have the store in place
	Only   name   `json:"only,omitempty"`   // it is this master's own
	// Refused has the jobs that it has given up, by their master.
	Refused map[name]refusal `json:"refused,omitempty"`
}

type refusal struct {
	Cause string `json:"cause"`
	Task  *int   `json:"task,omitempty"` // that it failed at
}

const maxCores = 1 << 16

func (h *hello) check() error {
	if h.Cores < 1 || h.Cores > maxCores || h.Room < 0 {
		return errors.New("the client's cores or room cannot be right")
	}
	return nil
}

// An offer is a job's entry among the members.
type offer struct {
	Master name `json:"master"`
	Job    name `json:"job"`
	// Run names the cut of the tasks. Until there is one, the entry only claims the job.
	Run name `json:"run,omitempty"`

	Op       pass.Op       `json:"op"`
	Strategy Strategy      `json:"strategy"`
	Store    store.Outline `json:"store"`
	Path     string        `json:"path"`
	Hubs     int64         `json:"hubs"`
	HubEnds  int64         `json:"hub_ends"`

	Search *multilevel.Options `json:"search,omitempty"` // for moveVertices

	Lease       time.Duration `json:"lease"`
	BlockBytes  int           `json:"block_bytes"`
	WindowBytes int64         `json:"window_bytes"` // of a typical task's pivots

	// Seats has each client's part, unless the graph is replicated.
	Seats map[name]seat `json:"seats,omitempty"`
}

// A seat is the part of a job that a client works on.
type seat struct {
	Part int `json:"part"`
	tasks.Rect
}

func (o *offer) check() error {
	if err := checkNames(o.Master, o.Job); err != nil || o.Run == "" {
		return err
	}
	for _, s := range o.Seats {
		if !inside(s.Rect, o.whole()) {
			return errors.New("a part lies outside the graph")
		}
	}
	if !o.Strategy.known() || o.WindowBytes < 0 || o.WindowBytes > 1<<60 || o.Lease < minLease || o.BlockBytes < minBlockBytes || o.BlockBytes > replica.BlockBytes {
		return errors.New("the job's strategy, lease or block size cannot be right")
	}
	if (o.Op == moveVertices) != (o.Search != nil) || o.Search != nil && o.Strategy != Replicate {
		return errors.New("the job's search does not go with its operation")
	}
	return errors.Join(checkNames(o.Run), o.Store.Check())
}

func (o *offer) whole() tasks.Rect {
	all := tasks.Span{End: o.Store.Shape.Vertices}
	return tasks.Rect{Pivots: all, Cones: all}
}

func inside(r, outer tasks.Rect) bool {
	return r.Pivots == r.Pivots.Within(outer.Pivots) && r.Cones == r.Cones.Within(outer.Cones)
}

// A task is a message in a job's queue.
type task struct {
	Run  name `json:"run"`
	ID   int  `json:"id"`
	Part int  `json:"part"`
	tasks.Task
	Moves *moves `json:"moves,omitempty"` // in place of the rectangle

	local bool // the master keeps it for itself
}

// A moves is some parts of a batch of a search for communities.
type moves struct {
	Batch int64 `json:"batch"`
	First int   `json:"first"`
	End   int   `json:"end"`
}

func (t *task) check() error { return checkNames(t.Run) }

// A result is a task's value in the bucket of results. The first to be made counts.
type result struct {
	Task      int           `json:"task"`
	Client    name          `json:"client"`
	Triangles uint64        `json:"triangles"`
	Windows   int           `json:"windows"`
	Kernel    string        `json:"kernel"`
	Held      int64         `json:"held"`
	Busy      time.Duration `json:"busy"`
	Spool     spoolEnd      `json:"spool"`
}

// A spoolEnd says how much of an attempt's rows the master has been sent.
type spoolEnd struct {
	Attempt name   `json:"attempt"`
	Bytes   int64  `json:"bytes"`
	Sum     uint32 `json:"sum"`
}

func (r *result) check() error { return checkNames(r.Client, r.Spool.Attempt) }

// A masterCall is a client's request to a master: for a block, to add its payload to a
// spool, or with neither to see whether the master lives.
type masterCall struct {
	Client name             `json:"client"`
	Block  *replica.Request `json:"block,omitempty"` // its payload is Wanted
	Spool  *spoolEnd        `json:"spool,omitempty"`
}

func (c *masterCall) check() error {
	if c.Spool != nil {
		return checkNames(c.Client, c.Spool.Attempt)
	}
	return checkNames(c.Client)
}

// An answer is the reply to a call. The payload of a block is packed.
type answer struct {
	Next  replica.Cursor `json:"next"`
	Again bool           `json:"again,omitempty"` // ask again later
	Error string         `json:"error,omitempty"`
}

func (*answer) check() error { return nil }
