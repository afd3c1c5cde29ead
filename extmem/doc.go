// Package extmem keeps work inside a memory budget, and offers the tools with which the
// rest of this module works on more data than fits.
//
// Every long call in the module takes a [Budget], reports its [Progress] and returns its
// [Usage]. All of its large buffers come out of the budget, and whatever does not fit goes
// to scratch files that are gone when the call returns.
//
// To build such a call of your own, [Start] a [Job] and take these from it:
//
//	Array      a value for each index, in memory or in scratch space
//	Sums       amounts that arrive in any order, added up by index
//	Sorter     an external sort of your own records
//	ScanFile   a parallel scan of a file of records, through a mapping
//	Make       an ordinary slice, charged to the budget
//
// The same code then runs in any budget. Packages binfmt and mgt give a job the lists and
// the triangles of a graph.
//
// A slice that a callback is given is ordinary Go memory. It is overwritten after the
// callback returns, but keeping it can never crash the program.
package extmem
