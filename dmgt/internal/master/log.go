package master

import (
	"os"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A jobLog is a file beside the spools that one goroutine appends to, and others read.
type jobLog struct {
	spools *spools
	file   vfs.File     // made by the first append; others may use it once length is not 0
	length atomic.Int64 // of the appends that are complete
}

func (l *jobLog) append(chunks [][]byte) (err error) {
	if l.file == nil {
		if l.file, err = l.spools.openFile(wire.LogFile, os.O_RDWR|os.O_CREATE|os.O_TRUNC); err != nil {
			return l.spools.explain(err)
		}
	}
	end := l.length.Load()
	for _, chunk := range chunks {
		if _, err := l.file.WriteAt(chunk, end); err != nil {
			return l.spools.explain(err)
		}
		end += int64(len(chunk))
	}
	l.length.Store(end)
	return nil
}

// read returns the block that r asks for in buf. It is empty at the end of the log.
func (l *jobLog) read(r replica.Request, buf []byte) ([]byte, error) {
	at, length := r.From.At, l.length.Load()
	if at < 0 || at > length || at%8 != 0 || r.Bytes < replica.MinBlockBytes || r.Bytes > len(buf) {
		return nil, replica.ErrRequest
	}
	if at == length {
		return nil, nil
	}
	buf = buf[:min(int64(r.Bytes&^7), length-at)]
	_, err := l.file.ReadAt(buf, at)
	return buf, l.spools.explain(err)
}

func (l *jobLog) close() {
	if l.file != nil {
		_ = l.file.Close() // Nobody needs it after the job.
	}
}
