//go:build purego || !amd64

package halve

func (b *Balance) keep(us, vs []uint32, key Key) int { return b.keepGo(us, vs, key) }
