//go:build purego || !amd64

package reading

func (g *Gaps) scan(text []byte, at int, out []uint64, s shape) (next, n int) {
	return g.scanWords(text, at, out, s)
}

func (s *Starts) findCells(text []byte, blocks int, separator byte) int {
	return s.findCellsByWords(text, blocks, separator)
}
