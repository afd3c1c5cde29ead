package binary

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/dmgt-go/dmgt/extmem"
	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/format/binary/parquet"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// isParquet looks past the mark, because a gene or a code can be called PAR1.
// What follows in a Parquet file is Thrift, whose field headers are control characters.
func isParquet(c *input.Content) bool {
	if !c.HasPrefix(spec.Magic) && !c.HasPrefix(spec.EncryptedMagic) {
		return false
	}
	head, _ := c.Peek(64)
	return hasControls(head) || strings.HasSuffix(c.Base(), ".parquet")
}

func parquetEdges(c *input.Content) int64 {
	if _, _, plain := c.Extent(); !plain {
		return 0
	}
	file, size, err := c.RandomAccess()
	if err != nil {
		return 0
	}
	return min(parquet.CountRows(file, size), 8*size)
}

func readParquet(r *reading.Reading, c *input.Content) error {
	from, to, plain := c.Extent()
	file, size, err := c.RandomAccess()
	if err != nil {
		return err
	}
	a := r.Job.Arena("reading " + c.Name)
	defer a.Free()
	free := r.Job.Free()
	f, err := parquet.Open(a, file, size)
	if err != nil {
		return named(r, c, err)
	}
	t := &parquetTable{Reading: r, content: c, file: f, failedAt: math.MaxInt64}
	if plain {
		t.from = from
		t.bytesPerRow = float64(to-from) / float64(max(f.Rows, 1))
	}
	if err := t.chooseColumns(); err != nil {
		return err
	}
	return named(r, c, t.read(a, r.Memory-c.Memory()-(free-r.Job.Free())))
}

// A parquetTable hands the row groups of a file to the workers.
type parquetTable struct {
	*reading.Reading
	content     *input.Content
	file        *parquet.File
	columns     [2]*parquet.Column
	from        int64
	bytesPerRow float64 // for progress; 0 if spooling has counted the bytes

	mu       sync.Mutex
	groups   *parquet.Groups
	failure  error // that of the earliest group, whatever the threads
	failedAt int64
}

func (t *parquetTable) chooseColumns() error {
	columns := t.file.Columns
	if t.Columns == [2]string{} {
		columns = slices.DeleteFunc(columns, func(c parquet.Column) bool { return strings.HasPrefix(c.Name, "__index_level_") })
	}
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	u, v, err := t.Endpoints(t.content, names)
	if err == nil {
		t.columns = [2]*parquet.Column{&columns[u], &columns[v]}
	}
	return err
}

func (t *parquetTable) read(a *job.Arena, memory int64) error {
	for _, c := range t.columns {
		if err := c.Check(); err != nil {
			return err
		}
	}
	scan, err := t.file.Scan(t.columns)
	if err != nil || scan.Groups == 0 {
		return err
	}
	each := job.Measure(func(a *job.Arena) { scan.Readers(a) })
	if each > memory {
		// A reader is sure of only half of the budget.
		return &extmem.BudgetError{What: "its Parquet pages", Have: t.Job.Memory, Need: t.Job.Memory + 9*(each-memory)/4 + 64<<10}
	}
	readers := make([][2]*parquet.Reader, min(int64(len(t.Sinks)), scan.Groups, memory/each))
	for w := range readers {
		readers[w] = scan.Readers(a)
	}
	if err := a.Err(); err != nil {
		return err
	}
	t.groups = t.file.Groups(t.columns)
	err = t.Job.Parallel(len(readers), func(w int) error {
		rows := &parquetRows{readers: readers[w], out: t.Emitter(t.content, w)}
		for g, ok := t.next(); ok; g, ok = t.next() {
			if err := rows.read(t.Job, g); err != nil {
				t.fail(g.First, err)
			}
			t.content.Advance(t.offset(g.First), t.offset(g.First+g.Rows))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return t.failure
}

func (t *parquetTable) offset(row int64) int64 {
	return t.from + int64(math.Round(float64(row)*t.bytesPerRow))
}

func (t *parquetTable) next() (parquet.Group, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failure != nil {
		return parquet.Group{}, false
	}
	g, err := t.groups.Next()
	if err != io.EOF {
		t.failure = err
	}
	return g, err == nil
}

func (t *parquetTable) fail(row int64, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if row < t.failedAt {
		t.failure = err
		t.failedAt = row
	}
}

// parquetRows turns the rows of two columns into edges, for one goroutine.
type parquetRows struct {
	readers [2]*parquet.Reader
	out     *reading.Emitter
	numbers [2][512]uint64
	digits  [2][20]byte
}

func (p *parquetRows) read(j *job.Job, g parquet.Group) error {
	for _, r := range p.readers {
		r.Start(g)
	}
	for row := g.First; row < g.First+g.Rows; {
		n := int64(len(p.numbers[0]))
		for _, r := range p.readers {
			ready, err := r.Ready()
			if err != nil {
				return err
			}
			n = min(n, ready)
		}
		if err := p.emit(row, int(n)); err != nil {
			return err
		}
		if err := j.Err(); err != nil {
			return err
		}
		row += n
	}
	return p.out.Flush()
}

// emit passes on n rows, which both readers have ready.
func (p *parquetRows) emit(first int64, n int) (err error) {
	for side, r := range p.readers {
		if r.Numeric() {
			if err := r.Numbers(p.numbers[side][:n]); err != nil {
				return err
			}
		}
	}
	numeric := p.readers[0].Numeric() && p.readers[1].Numeric()
	for i := 0; i < n && err == nil; i++ {
		if u, v := p.numbers[0][i], p.numbers[1][i]; numeric && u|v <= math.MaxUint32 {
			err = p.out.Pair(uint32(u), uint32(v))
		} else if err = p.emitText(i); err != nil && errors.As(err, new(reading.IDError)) {
			err = fmt.Errorf("row %d: %w", first+int64(i)+1, err)
		}
	}
	return err
}

func (p *parquetRows) emitText(i int) (err error) {
	var ids [2][]byte
	for side, r := range p.readers {
		if r.Numeric() {
			ids[side] = appendInteger(p.digits[side][:0], p.numbers[side][i], r.Unsigned())
		} else if ids[side], err = r.Text(); err != nil {
			return err
		}
	}
	return p.out.Edge(ids[0], ids[1])
}
