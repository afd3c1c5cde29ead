package community

import (
	"hash/maphash"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A dictionary gives names numbers below a bound. It keeps 128 bits of a randomly
// keyed hash in place of each name, so that its memory does not depend on their
// lengths. Two of four billion names collide less often than once in 2⁶⁴ runs.
type dictionary struct {
	seeds [2]maphash.Seed
	keys  []fingerprint // by number
	slots []uint32      // a number plus 1, or 0
}

type fingerprint [2]uint64

// newDictionary returns a dictionary for n names, which fill two thirds of its slots.
func newDictionary(a *job.Arena, n int64) *dictionary {
	return &dictionary{
		seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		keys:  job.Make[fingerprint](a, int(n)),
		slots: job.Make[uint32](a, int(n+n/2+1)),
	}
}

// probe returns the slot that a name has or would get.
func (d *dictionary) probe(name []byte) (*uint32, fingerprint) {
	key := fingerprint{maphash.Bytes(d.seeds[0], name), maphash.Bytes(d.seeds[1], name)}
	i, _ := bits.Mul64(key[0], uint64(len(d.slots)))
	for d.slots[i] != 0 && d.keys[d.slots[i]-1] != key {
		i++
		if i == uint64(len(d.slots)) {
			i = 0
		}
	}
	return &d.slots[i], key
}

func (d *dictionary) find(name []byte) (number uint32, found bool) {
	slot, _ := d.probe(name)
	return *slot - 1, *slot != 0
}

// add gives a name an unused number, unless it has one, and returns its number.
func (d *dictionary) add(name []byte, unused uint32) uint32 {
	slot, key := d.probe(name)
	if *slot == 0 {
		*slot = unused + 1
		d.keys[unused] = key
	}
	return *slot - 1
}

func (d *dictionary) reset() { clear(d.slots) }
