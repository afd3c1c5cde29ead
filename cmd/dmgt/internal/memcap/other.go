//go:build !linux

package memcap

// plugLeaks has work to do only on Linux.
func plugLeaks(int64) {}

func confineImage() {}
