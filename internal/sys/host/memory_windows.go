package host

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel32             = windows.NewLazySystemDLL("kernel32.dll")
	globalMemoryStatusEx = kernel32.NewProc("GlobalMemoryStatusEx")
	getProcessMemoryInfo = kernel32.NewProc("K32GetProcessMemoryInfo")
)

// memoryStatus is MEMORYSTATUSEX.
type memoryStatus struct {
	size          uint32
	_             uint32
	_             uint64
	availPhys     uint64 // includes the standby list, which is the file cache
	_             uint64
	availPageFile uint64 // what the process may still commit
	_             [3]uint64
}

// processCounters is PROCESS_MEMORY_COUNTERS.
type processCounters struct {
	size           uint32
	_              uint32
	peakWorkingSet uintptr
	_              [5]uintptr
	committed      uintptr
	_              uintptr
}

func freeMemory() (int64, bool) {
	status := memoryStatus{size: uint32(unsafe.Sizeof(memoryStatus{}))}
	if ok, _, _ := globalMemoryStatusEx.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return 0, false
	}
	free := int64(min(status.availPhys, status.availPageFile))

	// A container's limits are those of the job object that holds the process.
	var job windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	if windows.QueryInformationJobObject(0, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&job)), uint32(unsafe.Sizeof(job)), nil) != nil {
		return free, true
	}
	used := int64(counters().committed)
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY != 0 {
		free = min(free, int64(job.ProcessMemoryLimit)-used)
	}
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_JOB_MEMORY != 0 {
		free = min(free, int64(job.JobMemoryLimit)-used)
	}
	return free, true
}

// counters returns zeros if the system refuses.
func counters() processCounters {
	c := processCounters{size: uint32(unsafe.Sizeof(processCounters{}))}
	_, _, _ = getProcessMemoryInfo.Call(uintptr(windows.CurrentProcess()), uintptr(unsafe.Pointer(&c)), uintptr(c.size))
	return c
}

func peakMemory() int64 { return int64(counters().peakWorkingSet) }

func privateMemory() int64 { return 0 }
