//go:build !unix

package main

import "os"

// peakResident returns 0, for unknown: the exit state holds no peak here.
func peakResident(*os.ProcessState) int64 { return 0 }
