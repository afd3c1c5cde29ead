package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// cleanUpTime is how long further signals are taken for echoes of the first:
// timeout(1) and a closing terminal both send two.
const cleanUpTime = 2 * time.Second

// interruptible returns a context that ends at Ctrl-C, SIGTERM or SIGHUP. If
// cleaning up hangs, a later signal ends the process; the next run that uses
// the same directories then clears what is left.
func interruptible() context.Context {
	ignoreWriteSignals()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		first := time.Now()
		for range signals {
			if time.Since(first) > cleanUpTime {
				os.Exit(exitInterrupted)
			}
		}
	}()
	return ctx
}
