package lz4frame

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/pierrec/lz4/v4"
)

// The library's reader checks the header, the blocks' sizes and the checksum.
func TestFramesReadBack(t *testing.T) {
	var encoder Encoder
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []int{1000, writtenBlockBytes - 1, writtenBlockBytes, writtenBlockBytes + 1, 3*writtenBlockBytes + 5}
	for size := range 50 {
		sizes = append(sizes, size)
	}
	for _, letters := range []int{1, 3, 40, 256} {
		var file, want []byte
		for _, size := range sizes {
			piece := make([]byte, size)
			for i := range piece {
				piece[i] = byte(random.IntN(letters))
			}
			file = encoder.Append(file, piece)
			want = append(want, piece...)
		}
		got, err := io.ReadAll(lz4.NewReader(bytes.NewReader(file)))
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%d letters: read %d of %d bytes: %v", letters, len(got), len(want), err)
		}
		if most := len(want) + 32*len(sizes); len(file) > most || letters == 1 && len(file) > most/20 {
			t.Errorf("%d letters: %d bytes became %d", letters, len(want), len(file))
		}
	}
}
