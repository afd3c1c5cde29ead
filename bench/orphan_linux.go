package main

import (
	"os/exec"
	"syscall"
)

// endWithBench has the kernel kill a child even if bench is killed: a client
// would otherwise wait for masters for ever.
func endWithBench(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
