package lines

import (
	"slices"
	"sync"
)

// A ledger numbers the lines of chunks that finish in any order. It holds only
// the unfinished chunks, each with the lines of the finished ones before it,
// so its size does not depend on the input, and nothing is read twice.
type ledger struct {
	failed chan struct{} // closed at the first bad line that is found

	mu     sync.Mutex
	chunks int64    // begun so far
	lines  int64    // in all finished chunks
	open   []*entry // in the order of the text
	bad    bool
	marks  []chunkMark // the first of each kind, by kind
}

// A chunkMark's line counts the finished chunks before its own.
type chunkMark struct {
	Mark
	chunk int64
}

func (l *ledger) mark(e *entry, m Mark) {
	l.mu.Lock()
	defer l.mu.Unlock()
	m.Line += e.before
	i, found := slices.BinarySearchFunc(l.marks, m.Kind, func(m chunkMark, kind int) int { return m.Kind - kind })
	if !found {
		l.marks = slices.Insert(l.marks, i, chunkMark{m, e.chunk})
	} else if e.chunk < l.marks[i].chunk {
		l.marks[i] = chunkMark{m, e.chunk}
	}
}

// An entry is a chunk that has not finished, or has a bad line.
type entry struct {
	chunk  int64
	before int64
	err    *Error
}

// begin enters the next chunk, or returns nil if a line before it is bad.
func (l *ledger) begin() *entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bad {
		return nil
	}
	e := &entry{chunk: l.chunks, before: l.lines}
	l.chunks++
	l.open = append(l.open, e)
	return e
}

func (l *ledger) finish(e *entry, lines int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.Index(l.open, e)
	l.open = slices.Delete(l.open, i, i+1)
	l.lines += int64(lines)
	for _, later := range l.open[i:] {
		later.before += int64(lines)
	}
	for i := range l.marks {
		if m := &l.marks[i]; m.chunk > e.chunk {
			m.Line += int64(lines)
		}
	}
}

// fail records a chunk's bad line, and reports whether it is the first found.
func (l *ledger) fail(e *entry, err *Error) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	e.err = err
	if l.bad {
		return false
	}
	l.bad = true
	close(l.failed)
	return true
}

// firstError returns the first bad line, or nil. Every chunk that was begun
// must have finished or failed.
func (l *ledger) firstError() *Error {
	if !l.bad {
		return nil
	}
	e := l.open[0]
	return &Error{Line: e.before + e.err.Line, Err: e.err.Err}
}
