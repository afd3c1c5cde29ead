package dict

import (
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	maxParts = 1024
	// A part's table should stay in a core's own cache.
	cacheBytes = 512 << 10
	// Blocks are kept at goodBlockBytes, since each costs a system call, unless
	// only smaller ones give parts that need no second split.
	goodBlockBytes, leastBlockBytes = 16 << 10, 2 << 10
	// Several parts for each worker even out their loads.
	partsPerWorker = 8
	// leastRunTokens is how many tokens a worker should have for each part, on average.
	leastRunTokens = 1024
	// maxPrefixBytes bounds the memory that the prefixes of the parts take.
	maxPrefixBytes = 96
	// partBytes is what a lane's two streams, writer and prefix for one part take.
	partBytes = 2*spill.StreamBytes + 96 + maxPrefixBytes
)

// A fanout is tokens that were split by key range.
type fanout struct {
	lanes []lane
	sizes []int64      // how many distinct keys each part has
	ids   spill.Bucket // those keys, ascending; only at the top
}

// A lane is the tokens that one worker split.
type lane struct {
	tokens int64
	route  *spill.Stream // each token's part, in 2 bytes; nil if there is one part
	parts  []run         // keys, and once a part is numbered, 4-byte positions in it
	slots  spill.Bucket  // each token's slot, if the tokens are the keys of a resident table
}

// follow notes that a segment's tokens are the lane's next.
func (l *lane) follow(seg *segment) {
	if seg.slots != nil {
		l.slots = append(l.slots, seg.slots)
	}
}

func (f *fanout) discard() {
	for _, l := range f.lanes {
		if l.route != nil {
			l.route.Discard()
		}
		for _, r := range l.parts {
			r.stream.Discard()
		}
	}
	f.ids.Discard()
}

// A splitPlan says how to split.
type splitPlan struct {
	router *router
	parts  int
	// All keys of a part start with what the splitters around it share. Leaving
	// that out makes most long keys short.
	prefixes []string
	partKeys int // distinct keys expected in a part
	taken    int // bytes at the start of the planner's memory that hold the splitters
}

// planSplit chooses parts from a sample of two or more keys, for so many workers.
func (w *worker) planSplit(s *sample, workers int) splitPlan {
	cost, keys := s.scale(s.cost()), s.scale(s.n)
	room := int64(len(w.mem) * 5 / 8) // less the splitters and the route
	// Half a table leaves room for the sample's error.
	needed := cost/int64(len(w.mem)*3/8) + 1
	parts := min(max(cost/cacheBytes, int64(partsPerWorker*workers)), room/goodBlockBytes)
	most := min(maxParts, w.maxParts, room/int64(max(leastBlockBytes, w.longest+spill.BlockOverhead)))
	splitters, taken := s.splitters(int(max(2, min(max(parts, needed), most))), w.mem[:len(w.mem)/4&^7], w.counters)
	n := len(splitters) + 1
	prefixes := make([]string, n)
	for i := 1; i < len(splitters); i++ {
		prefixes[i] = string(splitters[i][:min(commonPrefix(splitters[i-1], splitters[i]), maxPrefixBytes)])
	}
	return splitPlan{router: newRouter(splitters, 0), parts: n, prefixes: prefixes, partKeys: int(keys / int64(n)), taken: taken}
}

// A splitter sends one worker's tokens to their parts.
type splitter struct {
	lane   *lane
	router *router
	out    []partWriter
	routes []uint16
}

type partWriter struct {
	spill.BlockWriter
	tokens int64
	skip   int // the length of the part's prefix
}

func (w *worker) newSplitter(p splitPlan, l *lane) *splitter {
	mem := w.mem[p.taken:]
	routes := raw.Cast[uint16](mem[:min(len(mem)/8&^7, maxBlockBytes)])
	mem = mem[2*len(routes):]
	block := min(len(mem)/p.parts, w.d.blockBytes)
	s := &splitter{lane: l, router: p.router, out: make([]partWriter, p.parts), routes: routes[:0]}
	l.route, l.parts = w.d.space.Stream(w.id, 0), make([]run, p.parts)
	for i := range l.parts {
		l.parts[i].stream = w.d.space.Stream(w.id, i)
		s.out[i].BlockWriter = spill.NewBlockWriter(l.parts[i].stream, mem[i*block:][:block], w.packer)
		s.out[i].skip = len(p.prefixes[i])
	}
	return s
}

func (s *splitter) addRecords(records []byte) error {
	var keys [routeBatch][]byte
	for len(records) > 0 {
		n := 0
		for ; n < routeBatch && len(records) > 0; n++ {
			keys[n], records = spill.CutRecord(records)
		}
		if len(s.routes)+n > cap(s.routes) {
			if err := s.flushRoutes(); err != nil {
				return err
			}
		}
		parts := s.routes[len(s.routes):][:n]
		s.routes = s.routes[:len(s.routes)+n]
		s.router.route(keys[:n], parts)
		for i, part := range parts {
			out := &s.out[part]
			out.tokens++
			if key := keys[i][out.skip:]; !out.TryShort(key) {
				if err := out.Put(key); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *splitter) flushRoutes() error {
	routes := s.routes
	s.lane.tokens += int64(len(routes))
	s.routes = routes[:0]
	return s.lane.route.Append(raw.Bytes(routes))
}

func (s *splitter) flush() error {
	for i := range s.out {
		s.lane.parts[i].tokens = s.out[i].tokens
		if err := s.out[i].Flush(); err != nil {
			return err
		}
	}
	return s.flushRoutes()
}
