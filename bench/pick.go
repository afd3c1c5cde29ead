package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
)

// maxMisses bounds the tries for each edge that pickEdges returns.
const maxMisses = 1000

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// pickEdges returns n edges of a plain edge list, with repeats. Each is the line
// after a random byte, which costs no pass over the file.
func pickEdges(path string, n int, random *rand.Rand) ([][2]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	var edges [][2]string
	buf := make([]byte, 128)
	for tries := 0; len(edges) < n; tries++ {
		if info.Size() == 0 || tries == n*maxMisses {
			return nil, errors.New("the graph has too few edges to pick from")
		}
		read, err := file.ReadAt(buf, random.Int64N(info.Size()))
		if err != nil && err != io.EOF {
			return nil, err
		}
		if lines := strings.SplitN(string(buf[:read]), "\n", 3); len(lines) == 3 {
			if ids := strings.Fields(lines[1]); len(ids) >= 2 && ids[0] != ids[1] {
				edges = append(edges, [2]string{ids[0], ids[1]})
			}
		}
	}
	return edges, nil
}

// pickVertex returns a vertex from the table of dmgt clustering: any one, or one
// of the median degree.
func pickVertex(path string, ofMedianDegree bool, random *rand.Rand) (picked string, err error) {
	var vertices int64
	byDegree := map[int]int64{}
	if err := eachDegree(path, func(_ string, degree int) { byDegree[degree]++; vertices++ }); err != nil {
		return "", err
	}
	if vertices == 0 {
		return "", errors.New("the graph has no vertex to pick")
	}
	var middle int
	var below int64
	for _, middle = range slices.Sorted(maps.Keys(byDegree)) {
		below += byDegree[middle]
		if 2*below >= vertices {
			break
		}
	}
	if ofMedianDegree {
		vertices = byDegree[middle]
	}
	left := random.Int64N(vertices)
	err = eachDegree(path, func(vertex string, degree int) {
		if !ofMedianDegree || degree == middle {
			if left == 0 {
				picked = vertex
			}
			left--
		}
	})
	return picked, err
}

func eachDegree(path string, visit func(vertex string, degree int)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	lines.Scan() // the header
	for lines.Scan() {
		vertex, rest, _ := strings.Cut(lines.Text(), "\t")
		cell, _, _ := strings.Cut(rest, "\t")
		degree, err := strconv.Atoi(cell)
		if err != nil {
			return fmt.Errorf("%s: %.80q is not a vertex and its degree", path, lines.Text())
		}
		visit(vertex, degree)
	}
	return lines.Err()
}
