"""Print the greatest core number in an edge list, and the seconds that igraph took to find it."""

import sys
import time

import igraph


def main(path: str) -> None:
    graph = igraph.Graph.Read_Edgelist(path, directed=False)
    graph.simplify()
    start = time.perf_counter()
    cores: list[int] = graph.coreness()
    seconds = time.perf_counter() - start
    print(max(cores, default=0), seconds)


if __name__ == "__main__":
    main(sys.argv[1])
