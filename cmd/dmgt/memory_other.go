//go:build !linux

package main

// plugLeaks has work to do only on Linux.
func plugLeaks(int64) {}

func confineImage() {}
