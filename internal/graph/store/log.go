package store

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Package changelog knows what a log holds. Here it is a file that the manifest names.
const (
	// LogPrefix starts the name of a log.
	LogPrefix = "changes-"
	// MaxLogBytes is the size of the largest log.
	MaxLogBytes = 1 << 20
	// LogHeaderBytes is the size of the smallest.
	LogHeaderBytes = 32
)

// A LogEntry is what the manifest says of the log. The zero value means none.
type LogEntry struct {
	Bytes  int64  `json:"bytes"`
	Digest string `json:"sha256"`
}

// Name returns the name of the log's file.
func (l LogEntry) Name() string { return fmt.Sprintf("%s%.16s", LogPrefix, l.Digest) }

func (l LogEntry) valid() bool {
	sum, err := hex.DecodeString(l.Digest)
	return l == LogEntry{} || err == nil && len(sum) == sha256.Size && LogHeaderBytes <= l.Bytes && l.Bytes <= MaxLogBytes
}

func (s *Store) openLog(fsys vfs.FS) (err error) {
	name := s.log.Name()
	if s.logFile, err = s.open(fsys, name, s.log.Bytes); err != nil {
		return err
	}
	return s.checkDigest(s.logFile, name, s.log.Bytes, s.log.Digest)
}

// Log describes the store's log.
func (s *Store) Log() LogEntry { return s.log }

// HasLog reports whether the graph differs from the data files.
func (s *Store) HasLog() bool { return s.logFile != nil }

func entryOf(log []byte) LogEntry {
	if len(log) == 0 {
		return LogEntry{}
	}
	return LogEntry{Bytes: int64(len(log)), Digest: fmt.Sprintf("%x", sha256.Sum256(log))}
}

// ReadLog returns the checked bytes of the log, on the Go heap.
func (s *Store) ReadLog(j *job.Job) ([]byte, error) {
	log := make([]byte, s.log.Bytes)
	if err := j.ReadAt(s.logFile, log, 0); err != nil {
		return nil, s.unreadable(s.log.Name(), err)
	}
	if entryOf(log) != s.log {
		return nil, s.DamagedLog("it does not match the manifest")
	}
	return log, nil
}

// DamagedLog returns the error for a log that cannot be right.
func (s *Store) DamagedLog(why string) error { return s.damaged(s.log.Name(), "%s", why) }

// WriteLog gives the store's directory a new log, or none if that is empty, by way of work.
// The manifest names the log, so replacing the manifest is the one step. The caller holds the
// writer's lock, and removes the old log.
func (s *Store) WriteLog(j *job.Job, work *vfs.WorkDir, log []byte) (LogEntry, error) {
	entry := entryOf(log)
	if entry == s.log {
		return entry, nil
	}
	manifest, err := encodeManifest(s.shape, s.digest, entry)
	if err == nil && len(log) > 0 {
		err = s.put(j, work, entry.Name(), log)
	}
	if err == nil {
		err = s.put(j, work, manifestName, manifest)
	}
	return entry, explain(j, s.dir, err)
}

// put adds a small file to the store's directory, or replaces it, in one step.
func (s *Store) put(j *job.Job, work *vfs.WorkDir, name string, data []byte) error {
	if err := writeSynced(j, work.Path(name), data); err != nil {
		return err
	}
	if err := j.FS.Rename(work.Path(name), s.path(name)); err != nil {
		return err
	}
	return j.FS.SyncDir(s.dir)
}
