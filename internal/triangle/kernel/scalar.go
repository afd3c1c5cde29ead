package kernel

// Marks has a one for each member of a set of 16-bit numbers. Looking bytes up
// one by one is faster than the vector gathers of current processors.
type Marks [1 << 16]uint8

// Set marks the low 16 bits of each entry of list.
func (m *Marks) Set(list []uint32) { fill((*[1 << 16]uint8)(m), list, 1) }

// wipeRatio is how many bytes are wiped in the time that it takes to store one.
const wipeRatio = 48

// Clear undoes Set for a list whose entries are all below end.
func (m *Marks) Clear(list []uint32, end int) {
	if end <= wipeRatio*len(list) {
		clear(m[:end])
	} else {
		fill((*[1 << 16]uint8)(m), list, 0)
	}
}

// fill stores mark at the low 16 bits of each entry of list. Like the other loops over
// a table, it is unrolled, because the compiler does not do that.
func fill[T uint8 | uint16](m *[1 << 16]T, list []uint32, mark T) {
	_ = m[0] // checks for nil once, outside the loop
	i := 0
	for ; i < len(list)-7; i += 8 {
		w := (*[8]uint32)(list[i : i+8])
		m[uint16(w[0])] = mark
		m[uint16(w[1])] = mark
		m[uint16(w[2])] = mark
		m[uint16(w[3])] = mark
		m[uint16(w[4])] = mark
		m[uint16(w[5])] = mark
		m[uint16(w[6])] = mark
		m[uint16(w[7])] = mark
	}
	for _, w := range list[i:] {
		m[uint16(w)] = mark
	}
}

// Count returns how many of the entries are marked.
func (m *Marks) Count(entries []uint16) (n int) {
	_ = m[0]
	i := 0
	for ; i < len(entries)-15; i += 16 {
		e := (*[16]uint16)(entries[i : i+16])
		n += int(m[e[0]] + m[e[1]] + m[e[2]] + m[e[3]] + m[e[4]] + m[e[5]] + m[e[6]] + m[e[7]])
		n += int(m[e[8]] + m[e[9]] + m[e[10]] + m[e[11]] + m[e[12]] + m[e[13]] + m[e[14]] + m[e[15]])
	}
	for _, w := range entries[i:] {
		n += int(m[w])
	}
	return n
}

// Keep moves the marked entries to the front, and returns them.
func (m *Marks) Keep(entries []uint16) []uint16 {
	_ = m[0]
	n := 0
	for _, w := range entries {
		entries[n] = w
		n += int(m[w])
	}
	return entries[:n]
}

// gallopRatio is how many times longer than the other a list must be for a search,
// with its mispredicted branches, to beat comparing 16 entries at a time.
const gallopRatio = 128

// Uneven reports whether lists of these lengths call for Gallop.
func Uneven(a, b uint32) bool { return uint64(min(a, b)+1)*gallopRatio <= uint64(max(a, b)) }

// Gallop searches the longer of two lists for each entry of the shorter, in
// strides that double. It calls found with the places of each common entry.
func Gallop(a, b []uint32, found func(inA, inB int)) {
	short, long := a, b
	if len(a) > len(b) {
		short, long = b, a
	}
	at := 0
	for i, w := range short {
		stride := 16
		for at+stride < len(long) && long[at+stride] < w {
			at += stride
			stride *= 2
		}
		for n := min(stride+1, len(long)-at); n > 1; n -= n / 2 {
			at += n / 2 & -int(bit(long[at+n/2] <= w)) // if long[at+n/2] <= w, without a branch
		}
		if long[at] != w {
			continue
		}
		if len(a) > len(b) {
			found(at, i)
		} else {
			found(i, at)
		}
	}
}
