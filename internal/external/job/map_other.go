//go:build !linux

package job

func preferHugePages([]byte) {}
