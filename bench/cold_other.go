//go:build !linux

package main

import "context"

func (task) coldPass(context.Context) (*summary, error) { return nil, errNeedsLinux }

func measureDisk(context.Context, string, int64) (bandwidth, error) {
	return bandwidth{}, errNeedsLinux
}
