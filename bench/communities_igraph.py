"""Detect communities in an edge list with igraph, and print one JSON object.

Usage: communities_igraph.py FILE louvain|infomap
       communities_igraph.py FILE leiden MODULARITY ITERATIONS

Only igraph's detection is timed: not the load, and not the scoring.
"""

import json
import math
import random
import sys
import time
from collections import Counter
from collections.abc import Callable

import igraph


def load(path: str) -> igraph.Graph:
    """Drop the vertices that igraph makes up for gaps in the ids."""
    graph = igraph.Graph.Read_Edgelist(path, directed=False)
    graph.simplify()
    graph.delete_vertices([v for v, d in enumerate(graph.degree()) if d == 0])
    return graph


def timed(detect: Callable[[], igraph.VertexClustering]) -> tuple[list[int], float]:
    start = time.perf_counter()
    found = detect()
    return found.membership, time.perf_counter() - start


def leiden(graph: igraph.Graph, target: float, limit: int) -> tuple[list[int], float, int]:
    """Iterate until the modularity reaches the target, at most limit times."""
    membership, total = None, 0.0
    for iteration in range(1, limit + 1):
        membership, seconds = timed(
            lambda: graph.community_leiden("modularity", n_iterations=1, initial_membership=membership)
        )
        total += seconds
        modularity = graph.modularity(membership)
        print(f"iteration {iteration}: {total:.3f} s, modularity {modularity:.6f}", file=sys.stderr)
        if modularity >= target:
            break
    return membership, total, iteration


def codelength(graph: igraph.Graph, membership: list[int]) -> float:
    """The two-level map equation. igraph's own figure includes teleportation."""
    degrees: list[int] = graph.degree()
    ends = sum(degrees)
    volumes, exits = Counter(), Counter()
    for community, degree in zip(membership, degrees):
        volumes[community] += degree
    for u, v in graph.get_edgelist():
        if membership[u] != membership[v]:
            exits[membership[u]] += 1
            exits[membership[v]] += 1

    def plogp(*counts: int) -> float:
        return sum(n / ends * math.log2(n / ends) for n in counts if n)

    within = plogp(*(volume + exits[c] for c, volume in volumes.items()))
    return plogp(sum(exits.values())) - 2 * plogp(*exits.values()) - plogp(*degrees) + within


def main(path: str, method: str, *stop: str) -> None:
    random.seed(1)  # igraph draws from Python's generator
    graph = load(path)
    result = {"edges": graph.ecount()}
    if method == "leiden":
        membership, seconds, result["iterations"] = leiden(graph, float(stop[0]), int(stop[1]))
    elif method == "louvain":
        membership, seconds = timed(graph.community_multilevel)
    else:
        # One trial, as dmgt makes; igraph's default is the best of ten.
        membership, seconds = timed(lambda: graph.community_infomap(trials=1))
        result["codelength"] = codelength(graph, membership)
    result["communities"] = len(set(membership))
    result["modularity"] = graph.modularity(membership) if graph.ecount() else 0
    result["seconds"] = {"detect": seconds}
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
