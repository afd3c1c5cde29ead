package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// errReaderGone reports that whoever read standard output has had enough.
var errReaderGone = errors.New("standard output was closed")

// relayBytes is the most that is handed to a pipe or terminal at once.
const relayBytes = 64 << 10

// A stdout is standard output. It keeps its first error, and a write that a
// stalled reader holds up ends when the run is interrupted.
type stdout struct {
	ctx    context.Context
	file   *os.File
	info   fs.FileInfo // nil if the file is not open
	stalls bool        // it has a reader, which can hold a write up

	mu     sync.Mutex
	err    error
	buffer []byte
}

func newStdout(ctx context.Context, file *os.File) *stdout {
	info, _ := file.Stat()
	stalls := info != nil && (info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0 || isTerminal(file))
	return &stdout{ctx: ctx, file: file, info: info, stalls: stalls}
}

func (s *stdout) Write(p []byte) (written int, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for written < len(p) && s.err == nil {
		n, err := s.write(p[written:])
		written += n
		if isClosedPipe(err) {
			s.err = errReaderGone
		} else if err != nil {
			s.err = fmt.Errorf("standard output: %w", vfs.Cause(err))
		}
	}
	return written, s.err
}

// write writes some of p. A write that may block runs on its own goroutine,
// and from a copy, because p may be unmapped once the write is given up.
func (s *stdout) write(p []byte) (int, error) {
	if !s.stalls {
		return s.file.Write(p)
	}
	s.buffer = append(s.buffer[:0], p[:min(len(p), relayBytes)]...)
	done := make(chan error, 1)
	go func() {
		_, err := s.file.Write(s.buffer)
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil {
			return 0, err
		}
		return len(s.buffer), nil
	case <-s.ctx.Done():
		return 0, s.ctx.Err()
	}
}

// Err returns the first error of Write.
func (s *stdout) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}
