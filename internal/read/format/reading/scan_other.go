//go:build purego || !amd64

package reading

func (g *Gaps) scan(text []byte, at int, out []uint64, s shape) (next, n int) {
	return g.scanWords(text, at, out, s)
}
