"""Print the number of triangles in an edge list, counted with igraph."""

import sys

import igraph


def count_triangles(path: str) -> int:
    """Count by way of each vertex's clustering, which is 2t / (d(d - 1)).

    In igraph 0.10 that beats both the global transitivity and list_triangles.
    Rounding at each vertex keeps the sum exact.
    """
    graph = igraph.Graph.Read_Edgelist(path, directed=False)
    graph.simplify()
    degrees: list[int] = graph.degree()
    clustering: list[float] = graph.transitivity_local_undirected(mode="zero")
    return sum(round(c * d * (d - 1)) for c, d in zip(clustering, degrees) if c) // 6


if __name__ == "__main__":
    print(count_triangles(sys.argv[1]))
