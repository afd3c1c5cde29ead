//go:build !linux

package main

import "os/exec"

// endWithBench does nothing: here a child outlives a bench that is killed outright.
func endWithBench(*exec.Cmd) {}
