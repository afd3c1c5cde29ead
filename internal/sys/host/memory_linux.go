package host

import (
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"
)

func freeMemory() (int64, bool) { return freeUnder(os.DirFS("/")) }

// The ru_maxrss of getrusage would include the program that ran before exec.
func peakMemory() int64 { return peakOf("self") }

func privateMemory() int64 { return readCounters(os.DirFS("/"), "proc/self/status")["RssAnon"] }

// freeUnder returns the free memory of the system whose files are under root.
func freeUnder(root fs.FS) (int64, bool) {
	free := int64(math.MaxInt64)
	info := readCounters(root, "proc/meminfo")
	if n, ok := info["MemAvailable"]; ok {
		free = n
	} else if n, ok := info["MemFree"]; ok {
		free = n + info["Active(file)"] + info["Inactive(file)"] + info["SReclaimable"]
	}
	for _, group := range memoryGroups(root) {
		if n, ok := group.free(root); ok {
			free = min(free, n)
		}
	}
	return free, free != math.MaxInt64
}

// readText returns a file's contents, or nothing if it cannot be read.
func readText(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, name)
	return string(text)
}

// readCounters reads lines such as "active_file 4096" and "MemFree: 4 kB", in bytes.
func readCounters(root fs.FS, name string) map[string]int64 {
	counters := map[string]int64{}
	for line := range strings.Lines(readText(root, name)) {
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		n, err := strconv.ParseInt(fields[1], 10, 64)
		if err != nil {
			continue
		}
		if len(fields) > 2 && fields[2] == "kB" {
			n <<= 10
		}
		counters[strings.TrimSuffix(fields[0], ":")] = n
	}
	return counters
}
