//go:build !linux

package vfs

import "errors"

func (OS) Exchange(a, b string) error { return errors.ErrUnsupported }

func (osFile) Prefetch(off, n int64)   {}
func (osFile) Punch(off, n int64) bool { return false }

func inMemory(string) bool { return false }
