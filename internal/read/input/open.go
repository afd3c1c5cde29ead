package input

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/unpack"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// A pipe holds this much, and larger reads of a file gain little.
	maxBufferBytes = 64 << 10
	// readerBytes is what wrappers leave for the reader of the format, at least,
	// in all but the smallest budgets.
	readerBytes = 256 << 10
	// In those budgets they leave one part in readerShare.
	readerShare = 8
	// A buffer takes one part in bufferShare of an input's memory, so that those of
	// all wrappers together leave most of it to decompressors and to the reader.
	bufferShare = 32
	// The importer takes one part in textIDShare of the budget at the first id that is text.
	textIDShare = 16
)

// An Opener opens inputs, one after another. It needs a last Close.
type Opener struct {
	Job     *job.Job
	Limit   int64                       // on the memory for an input, if not 0
	Binary  bool                        // the inputs are known not to be text
	Advance func(int64)                 // is told of stored bytes that were read; may be nil
	Note    func(c *Content, of string) // may be nil

	// Setting up a decompressor takes longer than reading a small part file.
	spare *unpack.Decoder
}

// Close frees what was kept for the next input.
func (o *Opener) Close() {
	if o.spare != nil {
		o.spare.Free()
		o.spare = nil
	}
}

// Each calls read for the content of a file or a stream or, if that is an
// archive, for the members that are the graph. If compressed data is damaged
// that is the error, whatever read has made of it.
func (o *Opener) Each(in *Input, read func(*Content) error) error {
	c, err := o.Open(in)
	if err != nil {
		return err
	}
	defer c.Close()
	if c.archive != nil {
		err = c.archive(c, read)
	} else if err = read(c); err == nil && c.compressed {
		// A reader may stop at the end of its graph, and so before the checksum.
		_, err = io.Copy(io.Discard, c.Reader)
	}
	if err == nil {
		c.finished = true
		return nil
	}
	if o.Job.Err() == nil && !c.closed {
		c.Abandon()
		if damage := c.Verify(); damage != nil {
			return damage
		}
	}
	return err
}

// Open opens a file or a stream, and takes off its compression.
func (o *Opener) Open(in *Input) (_ *Content, err error) {
	if in.Size < 0 && in.taken.Swap(true) {
		return nil, fmt.Errorf("%s: the stream has been read already, and cannot be read twice", in.Name)
	}
	j := o.Job
	ctx, giveUp := context.WithCancel(j.Context())
	c := &Content{Name: in.Name, input: in, opener: o, job: j, arena: j.Arena("reading"), giveUp: giveUp, memory: o.memory()}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	c.stored = storedReader{content: c, from: in.reader}
	if r := in.region; r != nil {
		c.region = r
		c.stored.from = io.NewSectionReader(r.file, r.from, r.size)
	} else if in.reader == nil {
		if err := c.openFile(ctx, in.path); err != nil {
			return nil, c.named(err)
		}
	}
	buffer := job.Fit(c.memory/bufferShare, PeekBytes, maxBufferBytes)
	if c.region == nil && in.outer == nil {
		if err := c.reserve(buffer); err != nil {
			return nil, err
		}
		c.stored.from = &detachedReader{ctx: ctx, from: c.stored.from, buffer: make([]byte, buffer)}
		buffer = PeekBytes
	}
	if err := c.reserve(buffer); err != nil {
		return nil, err
	}
	c.Reader = bufio.NewReaderSize(&c.stored, buffer)
	c.under = &c.stored
	if err := c.unwrap(); err != nil {
		return nil, err
	}
	o.Close() // if the spare is still there, this input has no use for it
	return c, nil
}

// memory returns how much the next input may take, with its reader.
func (o *Opener) memory() int64 {
	free := o.Job.Free() - o.Job.Memory/textIDShare
	if o.spare != nil {
		free += o.spare.Memory()
	}
	if o.Limit > 0 {
		return min(free, o.Limit)
	}
	return free
}

func (c *Content) openFile(ctx context.Context, path string) error {
	// Opening a named pipe blocks until it has a writer.
	f, err := detach(ctx, func() (vfs.File, error) { return c.job.FS.Open(path) }, func(f vfs.File) { f.Close() })
	if err != nil {
		return err
	}
	c.file = f
	c.stored.from = f
	info, err := f.Stat()
	// Some virtual files claim to be empty, so only reading tells.
	if err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		c.region = &region{file: f, size: info.Size(), original: true}
	}
	return err
}

func (c *Content) reserve(n int) error {
	c.held.Add(int64(n))
	c.arena.Reserve(int64(n))
	return c.arena.Err()
}

// admit accounts for n more bytes that a wrapper needs, if they leave room for
// the reader. It is safe for concurrent use.
func (c *Content) admit(n int64, what string) error {
	taken := c.wrapping.Add(n) + c.held.Load()
	if n <= 0 || taken+min(c.memory/readerShare, readerBytes) <= c.memory {
		return nil
	}
	have := c.job.Memory
	if limit := c.opener.Limit; limit > 0 {
		have = min(have, limit)
	}
	// Half of any budget is for reading, and buffers grow with it.
	need := max(2*(taken+4*readerBytes), have+2*(taken-c.memory+4*readerBytes))
	return &extmem.BudgetError{What: what + " " + c.Name, Have: have, Need: need}
}

// Close frees the buffers and closes the file. It may be called again.
func (c *Content) Close() {
	if c.closed {
		return
	}
	c.closed = true
	c.giveUp()
	if outer := c.input.outer; outer != nil && !c.finished {
		outer.Abandon()
	}
	for _, d := range c.decoders {
		d.Stop()
	}
	for i, d := range c.decoders {
		if i == 0 && c.finished && c.opener.spare == nil {
			c.opener.spare = d
		} else {
			d.Free()
		}
	}
	if c.file != nil {
		c.file.Close()
	}
	c.spool.close()
	c.arena.Free()
}
