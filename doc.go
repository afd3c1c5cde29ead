// Package dmgt is the overview of a module that counts, lists and analyses the triangles of
// graphs far larger than memory. It has no code: import the packages below.
//
// A graph is imported once into a store, a directory of sorted lists. All else reads the store
// within a memory budget, and gives exact answers.
//
//	files ─graphio→ edges ─orient→ store ─┬─mgt───────→ triangles
//	                             (binfmt) ├─analytics─→ rows for vertices and edges
//	                                      └─dmgt──────→ either, from many machines
//
// # Packages
//
//   - [github.com/dmgt-go/dmgt/extmem]: budgets and progress, and the arrays, sums, sorts and
//     scans that keep to a budget.
//   - [github.com/dmgt-go/dmgt/binfmt]: opening a store, and reading its lists and ids.
//   - [github.com/dmgt-go/dmgt/graphio]: reading and writing other people's formats, and
//     edges from your own code.
//   - [github.com/dmgt-go/dmgt/orient]: building a store.
//   - [github.com/dmgt-go/dmgt/mgt]: counting and listing triangles.
//   - The directory analytics: a package for each measure, such as clustering, truss, community
//     and pagerank.
//   - [github.com/dmgt-go/dmgt/gen]: random graphs.
//   - [github.com/dmgt-go/dmgt/dmgt]: masters, clients and shards, for work on several machines.
//     No other package links NATS.
//
// # Conventions
//
// A long call takes a context and Options, whose zero value is ready to use. It keeps to the
// budget in them, reports progress, stops soon after the context is cancelled, and leaves no
// scratch file. Rows come through a callback, so that no result has to fit in memory. An error
// from the callback ends the call and is returned.
//
// The example writes an analytic of its own that works in any budget. docs/library.md explains
// it, and the packages analytics/pagerank and analytics/cores are longer ones of the same kind.
package dmgt
