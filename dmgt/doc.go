// Package dmgt spreads the work on a store over machines.
//
// It implements Distributed Massive Graph Triangulation (Giechaskiel, 2014), with
// tasks that shrink and that outlive their machines. A [Master] holds the store
// and cuts its triangles into tasks; a client, which [RunClient] runs, fetches the
// lists that it needs and works on one task with each of its cores. NATS JetStream
// does the queueing, the leases and the membership, in a server that the master
// embeds or on a cluster that already runs. Each task's result counts exactly
// once, whichever clients die, freeze or come late.
//
// To use a cluster, start [RunClient] on each machine and [NewMaster] on the one that has
// the store. Then pass the context from [Master.Distribute] to the same calls as on one
// machine. A [Strategy] says which lists each client holds, and [Security] who may join.
//
// Where machines share storage but no network, [CountShard] counts one share of a
// store and [Merge] adds the shares up.
//
// docs/cluster.md describes the set-up and the protocol.
package dmgt
