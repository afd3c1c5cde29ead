package dict

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// open returns a dictionary, and checks at the end that it left nothing behind.
func open(ctx context.Context, t testing.TB, memory int64, threads, writers int) *Dictionary {
	dir := t.TempDir()
	j, err := call.Start(ctx, extmem.Budget{Memory: memory, Threads: threads}, nil, dir)
	if err != nil {
		t.Fatal(err)
	}
	free, space := j.Free(), spill.NewSpace(j)
	d := New(j, space, writers)
	if taken := free - j.Free(); taken > memory/16 {
		t.Errorf("New took %d bytes of %d", taken, memory)
	}
	t.Cleanup(func() {
		d.Close()
		if err := space.Close(); err != nil {
			t.Error(err)
		}
		if left, _ := os.ReadDir(dir); len(left) > 0 || j.Free() != free {
			t.Errorf("%d files and %d bytes of memory are left", len(left), free-j.Free())
		}
		j.Finish()
	})
	return d
}

// add takes each of the ways in, by turns, where the tokens allow it.
func add(d *Dictionary, writer, turn int, u, v string) error {
	x, _ := strconv.ParseUint(u, 10, 64)
	y, _ := strconv.ParseUint(v, 10, 64)
	plain := strconv.FormatUint(x, 10) == u && strconv.FormatUint(y, 10) == v
	switch {
	case plain && turn == 0 && x|y <= math.MaxUint32:
		return d.AddPairs(writer, []uint64{x<<32 | y})
	case plain && turn <= 1:
		return d.AddIntegers(writer, []uint64{x, y})
	}
	return d.Add(writer, []byte(u), []byte(v))
}

func addAll(d *Dictionary, tokens []string) error {
	writers := len(d.spools)
	return d.job.Parallel(writers, func(w int) error {
		for i := 2 * w; i < len(tokens); i += 2 * writers {
			if err := add(d, w, i/2%5, tokens[i], tokens[i+1]); err != nil {
				return err
			}
		}
		return nil
	})
}

var integer = regexp.MustCompile(`^([+-]?(?:0|[1-9][0-9]*))(?:\.0+)?$`)

// naive returns the ids in order, and the sorted edges.
func naive(tokens []string) (ids []string, edges []uint64) {
	name := map[string]string{}
	number := map[string]*big.Int{}
	text := false
	for _, tok := range tokens {
		if _, seen := name[tok]; seen {
			continue
		}
		m := integer.FindStringSubmatch(tok)
		if text = m == nil; text {
			break
		}
		n, _ := new(big.Int).SetString(m[1], 10)
		if text = !n.IsInt64() && !n.IsUint64(); text {
			break
		}
		name[tok], number[n.String()] = n.String(), n
	}
	if text {
		for _, tok := range tokens {
			name[tok] = tok
		}
		ids = slices.Sorted(maps.Keys(name))
	} else {
		ids = slices.SortedFunc(maps.Keys(number), func(a, b string) int { return number[a].Cmp(number[b]) })
	}
	position := map[string]uint64{}
	for i, id := range ids {
		position[id] = uint64(i)
	}
	for pair := range slices.Chunk(tokens, 2) {
		edges = append(edges, position[name[pair[0]]]<<32|position[name[pair[1]]])
	}
	slices.Sort(edges)
	return ids, edges
}

func check(t *testing.T, d *Dictionary, tokens []string, kind ident.Kind) {
	t.Helper()
	j := d.job
	if err := errors.Join(addAll(d, tokens), d.Resolve()); err != nil {
		t.Fatal(err)
	}
	if j.Free() != j.Memory-j.Memory/32 {
		t.Errorf("Resolve holds memory: %d of %d bytes are free", j.Free(), j.Memory)
	}
	ids, want := naive(tokens)
	sorted := d.TakeIDs()
	if sorted.Kind != kind || sorted.Count != int64(len(ids)) {
		t.Fatalf("got %d ids of kind %v, want %d of kind %v", sorted.Count, sorted.Kind, len(ids), kind)
	}
	checkIDs(t, j, sorted, ids, 0)

	held := j.Arena("the caller")
	defer held.Free()
	held.Reserve(j.Memory * 45 / 100)
	got := make([][]uint64, j.Threads)
	if err := d.Replay(j.Threads, func(w int, edges []uint64) error {
		got[w] = append(got[w], edges...)
		clear(edges)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(slices.Sorted(slices.Values(slices.Concat(got...))), want) {
		t.Error("the edges differ")
	}
	for _, position := range []int{len(ids) / 3, len(ids) - 1, len(ids)} {
		checkIDs(t, j, sorted, ids, position)
	}
}

func checkIDs(t *testing.T, j *job.Job, sorted *IDs, ids []string, position int) {
	t.Helper()
	a := j.Arena("the cursor")
	defer a.Free()
	c := sorted.Cursor(a, int64(position))
	for i, want := range ids[position:] {
		inline, text, err := c.Next()
		if sorted.Kind.Inline() {
			text = ident.AppendInline(nil, sorted.Kind, inline)
		}
		if err != nil || string(text) != want {
			t.Fatalf("id %d is %.80q, %v; want %.80q", i, text, err, want)
		}
	}
	if _, _, err := c.Next(); err != io.EOF {
		t.Errorf("after the last id: %v", err)
	}
}

func randomText(r *rand.Rand, alphabet string, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = alphabet[r.IntN(len(alphabet))]
	}
	return string(b)
}

func signed(r *rand.Rand) string   { return fmt.Sprint(int64(r.Uint64()) >> r.IntN(64)) }
func unsigned(r *rand.Rand) string { return fmt.Sprint(r.Uint64() >> r.IntN(64)) }

var families = []struct {
	name string
	kind ident.Kind
	ids  int
	id   func(*rand.Rand) string
	last []string // tokens that come at the very end
}{
	{"signed", ident.Signed, 20_000, signed, []string{"-9223372036854775808", "9223372036854775807", "-1", "-256", "-257", "0"}},
	{"unsigned", ident.Unsigned, 20_000, unsigned, []string{"18446744073709551615", "-0"}},
	{"wide", ident.Wide, 20_000, signed, []string{"9223372036854775808", "-9223372036854775808"}},
	{"spellings", ident.Signed, 20_000, func(r *rand.Rand) string {
		return []string{"", "+", "-"}[r.IntN(3)] + fmt.Sprint(r.IntN(9000)) + []string{"", ".0", ".000"}[r.IntN(3)]
	}, []string{"1." + strings.Repeat("0", feed.MaxIDBytes-2), "1"}},
	{"late text", ident.Text, 20_000, signed, []string{"+2", "2", "-0", "2.0", "2", "x"}},
	{"odd bytes", ident.Text, 20_000, func(r *rand.Rand) string { return randomText(r, "\x00\x01\xff", 1+r.IntN(20)) }, nil},
	{"urls", ident.Text, 10_000, func(r *rand.Rand) string {
		return "https://" + randomText(r, "ab", 2) + strings.Repeat("/path", 5*r.IntN(4)) + randomText(r, "/xyz0123", r.IntN(9))
	}, nil},
	{"longest", ident.Text, 500, func(r *rand.Rand) string {
		return strings.Repeat("a", feed.MaxIDBytes-12) + randomText(r, "ab", 12)
	}, nil},
	{"prefixes", ident.Text, 800, func(r *rand.Rand) string { return strings.Repeat("a", 1+r.IntN(feed.MaxIDBytes)) }, nil},
	{"mixed lengths", ident.Text, 3000, func(r *rand.Rand) string {
		return randomText(r, "abcdefgh", 1+r.IntN(feed.MaxIDBytes>>r.IntN(13)))
	}, nil},
}

var shapes = map[string]func(r *rand.Rand, ids []string) []string{
	"distinct": func(_ *rand.Rand, ids []string) []string { return ids },
	"sorted": func(_ *rand.Rand, ids []string) []string {
		return slices.Sorted(slices.Values(slices.Concat(ids, ids)))
	},
	"hub": func(r *rand.Rand, ids []string) (tokens []string) {
		for range 2 * len(ids) {
			tokens = append(tokens, ids[0], ids[r.IntN(len(ids))])
		}
		return tokens
	},
}

func TestAgainstNaive(t *testing.T) {
	for seed, f := range families {
		for i, shape := range slices.Sorted(maps.Keys(shapes)) {
			if testing.Short() && i != seed%len(shapes) {
				continue
			}
			t.Run(f.name+"/"+shape, func(t *testing.T) {
				r := rand.New(rand.NewPCG(uint64(seed), uint64(len(shape))))
				ids := make([]string, f.ids)
				for i := range ids {
					ids[i] = f.id(r)
				}
				tokens := slices.Concat(shapes[shape](r, ids), f.last)
				for _, writers := range []int{1, 1 + r.IntN(8)} {
					memory := int64(writers*extmem.MinMemory + (writers-1)*r.IntN(1<<20))
					check(t, open(t.Context(), t, memory, 1+r.IntN(8), writers), tokens, f.kind)
				}
			})
		}
	}
}

func manyIDs(n, length int) []string {
	r := rand.New(rand.NewPCG(1, 2))
	tokens := make([]string, n)
	for i := range tokens {
		tokens[i] = fmt.Sprintf("v%0*d", length-1, r.IntN(4*n))
	}
	return tokens
}

func TestSplitsPartsAgain(t *testing.T) {
	d := open(t.Context(), t, extmem.MinMemory, 64, 1)
	check(t, d, manyIDs(60_000, 300), ident.Text)
	if fit := int64(extmem.MinMemory / 300); slices.Max(d.top.sizes) <= fit {
		t.Errorf("no part has more than the %d ids that a table might hold", fit)
	}
}

func TestWorkersShareOneWriter(t *testing.T) {
	d := open(t.Context(), t, 12<<20, 4, 1)
	check(t, d, manyIDs(200_000, 40), ident.Text)
	if len(d.top.lanes) != 4 || len(d.top.sizes) < 4 {
		t.Errorf("%d lanes and %d parts", len(d.top.lanes), len(d.top.sizes))
	}
}

func TestFewIDsAreNotSplit(t *testing.T) {
	d := open(t.Context(), t, 1<<30, 4, 2)
	check(t, d, slices.Repeat(manyIDs(1000, 8), 100), ident.Text)
	if len(d.top.sizes) != 1 {
		t.Errorf("%d parts", len(d.top.sizes))
	}
}

func TestResidentTable(t *testing.T) {
	for seed, f := range families {
		t.Run(f.name, func(t *testing.T) {
			r := rand.New(rand.NewPCG(uint64(seed), 0))
			ids := make([]string, f.ids/5)
			for i := range ids {
				ids[i] = f.id(r)
			}
			var tokens []string
			for range 20 * len(ids) {
				tokens = append(tokens, ids[r.IntN(len(ids))])
			}
			d := open(t.Context(), t, 16<<20, 4, 1+r.IntN(4))
			check(t, d, append(tokens, f.last...), f.kind)
			if d.reduced.slots == 0 {
				t.Error("no resident table was used")
			}
		})
	}
}

func TestResidentTableOverflows(t *testing.T) {
	// One short key repeats so often that the heap is planned far too small for the others.
	tokens := slices.Concat(slices.Repeat([]string{"ninebytes"}, 100_000), manyIDs(500, 2000))
	d := open(t.Context(), t, 16<<20, 2, 2)
	check(t, d, tokens, ident.Text)
	if d.reduced.slots > 0 {
		t.Error("the keys fitted a resident table")
	}
}

func TestSketch(t *testing.T) {
	for _, n := range []uint64{1, 100, 3000, 1 << 20} {
		var s sketch
		for i := range 2 * n {
			s.add(hashes.Mix(i % n))
		}
		if got := float64(s.estimate()); math.Abs(got/float64(n)-1) > 0.1 {
			t.Errorf("%d hashes were estimated as %v", n, got)
		}
	}
}

// plans returns how so many text ids would be numbered, and the memory that would take.
func plans(t *testing.T, memory int64, threads int, tokens, distinct int64) (p residentPlan, workers int, each int64) {
	d := open(t.Context(), t, memory, threads, 1)
	r, err := d.newResolver()
	if err != nil {
		t.Fatal(err)
	}
	r.kind = ident.Text
	r.tokens = tokens
	r.distinct = distinct
	segments := min(1000, tokens/minSegmentTokens)
	for range segments {
		d.segments = append(d.segments, &segment{run: run{stream: d.space.Stream(0, 0), tokens: tokens / segments}})
	}
	workers, each = r.planWorkers()
	return r.planResident(), workers, each
}

func TestThreadsDoNotShrinkThePlans(t *testing.T) {
	for _, distinct := range []int64{1 << 20, 4 << 20, 64 << 20} {
		two, _, eachOfTwo := plans(t, 64<<20, 2, 20*distinct, distinct)
		for _, threads := range []int{64, 256} {
			many, workers, each := plans(t, 64<<20, threads, 20*distinct, distinct)
			if many.slots != two.slots || (many.slots > 0) != (distinct <= 4<<20) || many.slots > 0 && many.workers < 16 {
				t.Errorf("%d ids: the table is %+v on %d threads, and %+v on two", distinct, many, threads, two)
			}
			if each < eachOfTwo/2 || workers < 2 {
				t.Errorf("%d ids: %d threads make %d workers of %d bytes, and two have %d each", distinct, threads, workers, each, eachOfTwo)
			}
		}
	}
}

func TestMemoryGrowsWithTheInput(t *testing.T) {
	const tokens = 2 << 20
	for _, distinct := range []int64{tokens / 20, tokens} {
		p, workers, each := plans(t, 64<<30, 256, tokens, distinct)
		if bytes := max(8*p.slots+p.heapBytes, int64(workers)*each); bytes > 100*tokens {
			t.Errorf("%d ids take %d bytes", distinct, bytes)
		}
	}
}

func TestUnused(t *testing.T) {
	d := open(t.Context(), t, 64<<20, 2, 2)
	err := errors.Join(d.Resolve(), d.Replay(2, func(int, []uint64) error { return errors.New("visited") }))
	sorted := d.TakeIDs()
	checkIDs(t, d.job, sorted, nil, 0)
	if files, _ := os.ReadDir(d.job.TempDirs[0]); err != nil || sorted.Count != 0 || len(files) > 0 {
		t.Errorf("error %v, %d ids, %d files", err, sorted.Count, len(files))
	}
}

func TestZeroPadded(t *testing.T) {
	for tokens, want := range map[string]string{
		"7 08 007 1":               "007",
		"1 2 -00.0 3":              "-00.0",
		"007 1 x 2":                "",
		"0x7 1":                    "",
		"1 018446744073709551616":  "",
		"1 -09223372036854775809":  "",
		"1 0018446744073709551615": "0018446744073709551615",
	} {
		d := open(t.Context(), t, 1<<20, 2, 2)
		check(t, d, strings.Fields(tokens), ident.Text)
		if got := d.ZeroPadded(); string(got) != want {
			t.Errorf("%s: got %q, want %q", tokens, got, want)
		}
	}
}

func TestRefusesBadLengths(t *testing.T) {
	d := open(t.Context(), t, extmem.MinMemory, 1, 1)
	for _, n := range []int{0, feed.MaxIDBytes + 1} {
		if d.Add(0, []byte("a"), make([]byte, n)) == nil {
			t.Errorf("an id of %d bytes was taken", n)
		}
	}
}

func TestTooManyIDs(t *testing.T) {
	tokens := manyIDs(20_000, 8)
	ids, _ := naive(tokens)
	for excess := range 2 {
		d := open(t.Context(), t, extmem.MinMemory, 1, 1)
		d.count.Store(maxIDs - int64(len(ids)-excess))
		err := errors.Join(addAll(d, tokens), d.Resolve())
		if refused := err != nil && strings.Contains(err.Error(), "more than"); refused != (excess > 0) {
			t.Errorf("%d too many: %v", excess, err)
		}
	}
}

func TestStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cancelled, failing := open(ctx, t, 1<<20, 2, 2), open(t.Context(), t, 1<<20, 2, 2)
	tokens := manyIDs(40_000, 8)
	if err := errors.Join(addAll(cancelled, tokens), addAll(failing, tokens), failing.Resolve()); err != nil {
		t.Fatal(err)
	}
	cancel()
	if err := cancelled.Resolve(); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled Resolve: %v", err)
	}
	if err := failing.Replay(2, func(int, []uint64) error { return io.ErrClosedPipe }); err != io.ErrClosedPipe {
		t.Errorf("a failed visit: %v", err)
	}
}
