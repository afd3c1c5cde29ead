package vfs

import "errors"

// StripeBytes is how much of a striped file lies on one disk before the next.
const StripeBytes = 1 << 20

// A Striped file is spread evenly over one part in each of several directories. The offset
// alone says where a byte lies, so a later process finds it too.
type Striped struct {
	File  // the first of parts, which serves the methods that take no offset
	parts []File
}

// Stripe returns the file whose parts open provides.
func Stripe(dirs []string, open func(dir string) (File, error)) (*Striped, error) {
	s := &Striped{}
	for _, dir := range dirs {
		f, err := open(dir)
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.parts = append(s.parts, f)
	}
	s.File = s.parts[0]
	return s, nil
}

// StripedRoom returns how many more bytes can be striped over some directories, and whether
// the system would say. The fullest disk sets the limit.
func StripedRoom(fsys FS, dirs []string) (bytes int64, known bool) {
	free, stripes := map[uint64]int64{}, map[uint64]int64{}
	for _, dir := range dirs {
		n, disk, err := fsys.FreeSpace(dir)
		if err != nil {
			return 0, false
		}
		free[disk] = n
		stripes[disk]++
	}
	bytes = 1 << 62
	for disk, n := range free {
		bytes = min(bytes, n/stripes[disk]*int64(len(dirs)))
	}
	return bytes, true
}

// Locate returns which of the directories holds the byte at off, and where in its part.
func (s *Striped) Locate(off int64) (dir int, at int64) {
	stripe, dirs := off/StripeBytes, int64(len(s.parts))
	return int(stripe % dirs), stripe/dirs*StripeBytes + off%StripeBytes
}

// Length returns how much of the file has been written without a gap.
func (s *Striped) Length() (int64, error) {
	length, dirs := int64(1<<62), int64(len(s.parts))
	for dir, f := range s.parts {
		info, err := f.Stat()
		if err != nil {
			return 0, err
		}
		length = min(length, (info.Size()/StripeBytes*dirs+int64(dir))*StripeBytes+info.Size()%StripeBytes)
	}
	return length, nil
}

// move reads or writes p a stripe at a time.
func (s *Striped) move(p []byte, off int64, move func(File, []byte, int64) (int, error)) (done int, err error) {
	for done < len(p) && err == nil {
		dir, at := s.Locate(off + int64(done))
		var n int
		n, err = move(s.parts[dir], p[done:min(len(p), done+int(StripeBytes-at%StripeBytes))], at)
		done += n
	}
	return done, err
}

func (s *Striped) ReadAt(p []byte, off int64) (int, error) { return s.move(p, off, File.ReadAt) }

func (s *Striped) WriteAt(p []byte, off int64) (int, error) { return s.move(p, off, File.WriteAt) }

func (s *Striped) Prefetch(off, n int64) {
	for end := off + n; off < end; off += n {
		dir, at := s.Locate(off)
		n = min(end-off, StripeBytes-at%StripeBytes)
		s.parts[dir].Prefetch(at, n)
	}
}

func (s *Striped) Punch(int64, int64) bool { return false }

func (s *Striped) Map(int64, int) ([]byte, func() error, error) {
	return nil, nil, errors.ErrUnsupported
}

func (s *Striped) Close() (err error) {
	for _, f := range s.parts {
		err = errors.Join(err, f.Close())
	}
	return err
}
