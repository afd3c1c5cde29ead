package array

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// An array in scratch space is a row of blocks, each with its own checksum, so that one
// read brings both:
//
//	block    data:1020  checksum:4
//
// The checksum is a CRC-32C that starts from the block's number. A block that was never
// written is all zeros. The blocks are striped over one file in each scratch directory.
const (
	blockBytes = 1024 // small, because some arrays are read at random
	dataBytes  = blockBytes - 4

	stripeBlocks = vfs.StripeBytes / blockBytes // lie on one disk before the next

	// BudgetShare divides the budget into what the buffers of one spilled array take. That
	// is an eighth of what Job.Free holds back, so a plan need not count them.
	BudgetShare = 256

	maxBufferBytes = 64 << 10 // A longer transfer is no cheaper.
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A file is the bytes of an array that is not in memory.
type file struct {
	job          *job.Job
	size         int64        // as counted in the job's scratch space
	striped      *vfs.Striped // nil once it is closed
	buffers      chan []byte  // for whole blocks on their way to or from a disk
	bufferBytes  int64        // of all of them
	bufferBlocks int          // in each of them

	// Two goroutines may own different elements of one block. So a transfer locks its first
	// and its last block, the only ones that it can share.
	locks [16]sync.RWMutex
}

func newFile(j *job.Job, a *job.Arena, size int64) (_ *file, err error) {
	share := j.Memory / BudgetShare
	each := job.Fit(share/int64(j.Threads), 2*blockBytes, maxBufferBytes)
	each = min(each, job.Fit(2*size, 2*blockBytes, maxBufferBytes))
	f := &file{
		job:          j,
		bufferBlocks: each / blockBytes,
		buffers:      make(chan []byte, max(1, min(int64(j.Threads), share/int64(each)))),
	}
	for range cap(f.buffers) {
		f.buffers <- job.Make[byte](a, each)
	}
	if err := a.Err(); err != nil {
		return nil, err
	}
	blocks := (size + dataBytes - 1) / dataBytes
	blocksOnDisk := min(blocks, (blocks/stripeBlocks/int64(len(j.TempDirs))+1)*stripeBlocks)
	f.striped, err = vfs.Stripe(j.TempDirs, func(dir string) (vfs.File, error) { return createHole(j, dir, blocksOnDisk*blockBytes) })
	if err != nil {
		return nil, err
	}
	f.size = size
	f.bufferBytes = int64(cap(f.buffers) * each)
	j.CountScratch(size)
	return f, nil
}

// createHole makes a scratch file that reads as so many zeros.
func createHole(j *job.Job, dir string, size int64) (vfs.File, error) {
	f, err := j.CreateScratch(dir)
	if err != nil {
		return nil, err
	}
	if err := j.WriteAt(f, []byte{0}, size); err != nil {
		return nil, errors.Join(j.ScratchError(dir, err), f.Close())
	}
	return f, nil
}

// explain names the directory that holds a block.
func (f *file) explain(block int64, err error) error {
	dir, _ := f.striped.Locate(block * blockBytes)
	return f.job.ScratchError(f.job.TempDirs[dir], err)
}

func (f *file) close() error {
	striped := f.striped
	if striped == nil {
		return nil
	}
	f.striped = nil
	f.job.CountScratch(-f.size)
	return striped.Close()
}

// A transfer is consecutive blocks of one stripe, and the part of their data that is wanted.
type transfer struct {
	first  int64  // the number of the first block
	blocks []byte // the buffer for them
	skip   int    // bytes of the first block's data that come before data
	data   []byte
}

// read fills p with the bytes at off in the array. In a small budget a buffer has only a few
// blocks. So as long as p has room for more, they are read into p itself, and load then
// closes the gaps that their checksums leave.
func (f *file) read(p []byte, off int64) error {
	for len(p)/blockBytes > f.bufferBlocks {
		t := newTransfer(p, off, p)
		if err := f.load(t); err != nil {
			return err
		}
		p, off = p[len(t.data):], off+int64(len(t.data))
	}
	return f.eachTransfer(p, off, (*file).load)
}

func (f *file) write(p []byte, off int64) error { return f.eachTransfer(p, off, (*file).store) }

// newTransfer returns the transfer of as many of the bytes p, which lie at off in the array,
// as fit in a buffer.
func newTransfer(p []byte, off int64, buf []byte) transfer {
	t := transfer{first: off / dataBytes, skip: int(off % dataBytes)}
	wanted := (t.skip + len(p) + dataBytes - 1) / dataBytes
	blocks := min(wanted, len(buf)/blockBytes, int(stripeBlocks-t.first%stripeBlocks))
	t.blocks = buf[:blocks*blockBytes]
	t.data = p[:min(len(p), blocks*dataBytes-t.skip)]
	return t
}

// eachTransfer cuts the bytes p, which lie at off in the array, into transfers.
func (f *file) eachTransfer(p []byte, off int64, move func(*file, transfer) error) error {
	buf := <-f.buffers
	defer func() { f.buffers <- buf }()
	for len(p) > 0 {
		t := newTransfer(p, off, buf)
		if err := move(f, t); err != nil {
			return err
		}
		p, off = p[len(t.data):], off+int64(len(t.data))
	}
	return nil
}

// lock applies an operation to the locks of the first and the last block of a transfer,
// in an order that is the same for all transfers.
func (f *file) lock(t transfer, lock func(*sync.RWMutex)) {
	a := t.first % int64(len(f.locks))
	b := (t.first + int64(len(t.blocks)/blockBytes) - 1) % int64(len(f.locks))
	lock(&f.locks[min(a, b)])
	if a != b {
		lock(&f.locks[max(a, b)])
	}
}

func (f *file) load(t transfer) error {
	f.lock(t, (*sync.RWMutex).RLock)
	defer f.lock(t, (*sync.RWMutex).RUnlock)
	if err := f.readBlocks(t.blocks, t.first); err != nil {
		return err
	}
	for at := 0; len(t.data) > 0; at += blockBytes {
		n := copy(t.data, t.blocks[at+t.skip:at+dataBytes])
		t.data, t.skip = t.data[n:], 0
	}
	return nil
}

func (f *file) store(t transfer) error {
	f.lock(t, (*sync.RWMutex).Lock)
	defer f.lock(t, (*sync.RWMutex).Unlock)
	data, skip := t.data, t.skip
	for i := range len(t.blocks) / blockBytes {
		block, number := t.blocks[i*blockBytes:][:blockBytes], t.first+int64(i)
		// A block that is written only in part keeps the rest of its data.
		if skip > 0 || len(data) < dataBytes {
			if err := f.readBlocks(block, number); err != nil {
				return err
			}
		}
		n := copy(block[skip:dataBytes], data)
		data, skip = data[n:], 0
		binary.LittleEndian.PutUint32(block[dataBytes:], checksum(block, number))
	}
	return f.explain(t.first, f.job.WriteAt(f.striped, t.blocks, t.first*blockBytes))
}

// readBlocks reads and checks whole blocks of one stripe.
func (f *file) readBlocks(blocks []byte, first int64) error {
	if err := f.job.ReadAt(f.striped, blocks, first*blockBytes); err != nil {
		return f.explain(first, err)
	}
	for i := range len(blocks) / blockBytes {
		block := blocks[i*blockBytes:][:blockBytes]
		whole := binary.LittleEndian.Uint32(block[dataBytes:]) == checksum(block, first+int64(i))
		if !whole && [blockBytes]byte(block) != [blockBytes]byte{} {
			return f.explain(first, job.ErrScratchChanged)
		}
	}
	return nil
}

func checksum(block []byte, number int64) uint32 {
	return crc32.Update(uint32(number), castagnoli, block[:dataBytes])
}
