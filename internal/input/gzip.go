package input

import (
	"bufio"
	"io"

	"github.com/klauspost/compress/gzip"
)

// gzipMemory covers the 32 KiB window and the Huffman tables.
const gzipMemory = 48 << 10

// A gzipReader reads all members of a file. It goes from one to the next by
// itself, to allow the zeros with which tape and block tools pad a file, and
// never to take a cut header for the end.
type gzipReader struct {
	from     *bufio.Reader
	member   gzip.Reader
	inMember bool
}

func openGzip(from *bufio.Reader) io.Reader { return &gzipReader{from: from} }

func (g *gzipReader) Read(p []byte) (int, error) {
	for {
		if !g.inMember {
			if err := g.nextMember(); err != nil {
				return 0, err
			}
		}
		n, err := g.member.Read(p)
		if err == io.EOF {
			g.inMember, err = false, nil
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func (g *gzipReader) nextMember() error {
	for b := byte(0); b == 0; {
		var err error
		if b, err = g.from.ReadByte(); err != nil {
			return err
		}
	}
	_ = g.from.UnreadByte() // cannot fail after ReadByte
	err := g.member.Reset(g.from)
	if err == io.EOF {
		err = io.ErrUnexpectedEOF
	}
	g.member.Multistream(false)
	g.inMember = true
	return err
}
