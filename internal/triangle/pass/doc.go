// Package pass finds every triangle of a store once, and counts it, lists it or credits
// it to its vertices or edges. A pass uses all the memory that its job has free.
//
// The method is MGT (Hu, Tao and Chung, 2013) on sorted lists (Giechaskiel, 2014).
// Vertices are numbered by falling degree, and list(u) holds the neighbours of u with
// smaller numbers, in ascending order. A triangle u > v > w has the cone u and the
// pivot edge (v, w), and v is called its pivot. On the right is the file that refines
// each line.
//
//	divide the memory between the window and the workers      layout.go
//	cut the pivot edges into windows that fit                 schedule.go
//	for each window:                                          loop.go
//	    load its lists                                        window.go
//	    for a count, give the first hubs rows of bits         rows.go
//	    on all workers, for each chunk of the cones:          loop.go
//	        for each block of lists in the chunk:             cones.go
//	            for each cone u in the block:                 worker.go
//	                for each v of list(u) in the window:      worker.go
//	                    prefix = list(u) before v             worker.go
//	                    queue the pair (prefix, list(v))      worker.go
//	            for each pair in the queue:                   worker.go
//	                for each w in both of its lists:          package kernel
//	                    count u > v > w,                      count.go
//	                    or give it to the caller,             match.go, list.go, numbers.go
//	                    or credit its vertices or edges       credit.go, increments.go
//
// All workers share the window. Each has a block and a queue of its own, and a pair in
// the queue is only two ranges of places, one in the block and one in the window:
//
//	the store's lists, by vertex
//	+-----------+==========+---------+=======+-----------------+
//	|   done    |  window  |         | block |                 |
//	+-----------+==========+---------+=======+-----------------+
//	            |-- cones: no earlier list can hold a pivot --->
//
//	window    ... | list(v): a w b | ...
//	                         '-.-'
//	                           '---------------------.
//	block     ... | list(u): c w d v e | ...         |
//	                         '-.-'                   |
//	                           |                     |
//	queue     ... | pair:  (prefix,               list(v)) | ...
//
// A hub is a vertex of high degree, and its pairs take other ways than the queue:
//
//   - rows.go counts the pairs of the first hubs by the bits that two rows share.
//   - hubs.go groups long pairs by hub, so that each costs only its prefix. For a count,
//     pool.go holds the groups of all workers together.
//
// The other files change where lists come from, or where the pass runs:
//
//   - route.go copies to each window only the slices of cones that it needs, when there
//     are too many windows to scan the cones for each. slices.go cuts them, packing.go
//     makes them smaller, and rounds.go estimates what that costs.
//   - pieces.go reads parts of a graph in place of a store. Like route.go, it keeps
//     lists in the form that records.go describes.
//   - cluster.go hands a pass to other machines, and tiles.go cuts it into tasks.
//   - tally.go sums credits into an array.
//
// The calls that start a pass are in pass.go.
package pass
