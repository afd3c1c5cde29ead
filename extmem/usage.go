package extmem

import "time"

// Progress says how far a call has come. A progress callback gets one when a
// phase starts, several a second while it runs, and one when it ends. It is
// never called concurrently, and should return quickly.
type Progress struct {
	Phase string // such as "read", "sort" or "count"
	Unit  string // what Done counts: "bytes", "edges" or "vertices"
	Done  int64
	Total int64 // 0 when it is not known
}

// Usage is what a finished call used.
type Usage struct {
	PeakMemory   int64 // the most bytes taken from the budget at once
	PeakScratch  int64 // the most bytes in scratch files and a temporary store at once
	BytesRead    int64
	BytesWritten int64
	Phases       []Phase // in the order in which they first ran
}

// A Phase is the time that one step of a call took.
type Phase struct {
	Name string
	Time time.Duration
}
