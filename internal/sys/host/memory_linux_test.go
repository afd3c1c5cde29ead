package host

import (
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"
)

func TestFreeMemoryOfFakeSystems(t *testing.T) {
	const (
		meminfo = "MemTotal: 4000 kB\nMemFree: 10 kB\nMemAvailable: 1000 kB\n"
		host    = 1000 << 10
		mountV2 = "20 1 8:1 / / rw - ext4 /dev/sda rw\n30 20 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n"
		mountV1 = "31 20 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu\n32 20 0:28 / /cg/memory rw - cgroup cgroup rw,memory\n"
		noLimit = "9223372036854771712\n"
	)
	type files = map[string]string
	for _, c := range []struct {
		name, cgroup, mounts string
		files                files
		want                 int64
	}{
		{"no cgroups", "", "", nil, host},
		{"a kernel without MemAvailable", "", "", files{
			"proc/meminfo": "MemFree: 1 kB\nCached: 99 kB\nActive(file): 2 kB\nInactive(file): 4 kB\nSReclaimable: 8 kB\n",
		}, 15 << 10},
		{"v2 without a limit", "0::/a\n", mountV2, files{"cg/a/memory.max": "max\n", "cg/a/memory.current": "500\n"}, host},
		{"v2 with a limit above the host's memory", "0::/a\n", mountV2, files{"cg/a/memory.max": "99000000\n"}, host},
		{"v2 counts cache as free, but not tmpfs", "0::/a\n", mountV2, files{
			"cg/a/memory.max": "1000\n", "cg/a/memory.current": "900\n",
			"cg/a/memory.stat": "anon 100\nfile 750\nshmem 250\nactive_file 200\ninactive_file 300\nslab_reclaimable 50\n",
		}, 650},
		{"v2 memory.high", "0::/a\n", mountV2, files{
			"cg/a/memory.max": "1000\n", "cg/a/memory.high": "600\n", "cg/a/memory.current": "100\n",
		}, 500},
		{"v2 with a parent that siblings have filled", "0::/a/b/c\n", mountV2, files{
			"cg/a/b/c/memory.max": "1000\n", "cg/a/b/c/memory.current": "100\n", "cg/a/b/memory.max": "max\n",
			"cg/a/memory.max": "5000\n", "cg/a/memory.current": "4700\n", "cg/a/other/memory.max": "1\n",
		}, 300},
		{"v2 over its limit", "0::/a\n", mountV2, files{"cg/a/memory.max": "1000\n", "cg/a/memory.current": "1200\n"}, 0},
		{"v2 in a namespace", "0::/\n", mountV2, files{"cg/memory.max": "1000\n", "cg/memory.current": "1\n"}, 999},
		{"v2 outside the namespace", "0::/../b\n", mountV2, files{"cg/memory.max": "1\n", "cg/b/memory.max": "1\n"}, host},
		{"odd characters in paths", "0::/a:b c\n", `30 20 0:26 / /my\040cg rw - cgroup2 none rw`, files{
			"my cg/a:b c/memory.max": "1000\n",
		}, 1000},
		{"v1 without a limit", "4:memory:/a\n", mountV1, files{"cg/memory/a/memory.limit_in_bytes": noLimit}, host},
		{"v1 beside v2, with cache", "5:cpu:/b\n4:memory:/a\n0::/\n", mountV1 + mountV2, files{
			"cg/memory/a/memory.limit_in_bytes": "1000\n", "cg/memory/a/memory.usage_in_bytes": "900\n",
			"cg/memory/a/memory.stat":           "active_file 1\ntotal_cache 800\ntotal_active_file 200\ntotal_inactive_file 300\n",
			"cg/memory/b/memory.limit_in_bytes": "1\n",
		}, 600},
		{"v1 with a limit on a parent", "4:cpu,memory:/a/b\n", mountV1, files{
			"cg/memory/a/b/memory.limit_in_bytes": noLimit,
			"cg/memory/a/memory.limit_in_bytes":   "1000\n", "cg/memory/a/memory.usage_in_bytes": "300\n",
		}, 700},
		{"v1 in a container, limited from outside it", "4:memory:/pod/box\n", "32 20 0:28 /pod/box /cg ro - cgroup cgroup rw,memory\n", files{
			"cg/memory.limit_in_bytes": noLimit, "cg/memory.usage_in_bytes": "100\n", "cg/memory.stat": "hierarchical_memory_limit 1000\n",
		}, 900},
		{"a mount of another subtree", "0::/ab\n", "30 20 0:26 /a /cg rw - cgroup2 none rw\n", files{"cg/memory.max": "1\n"}, host},
		{"a limit but no meminfo", "0::/\n", mountV2, files{"proc/meminfo": "", "cg/memory.max": "1000\n"}, 1000},
		{"nonsense", "x\n0::/a\n", "1 2\n - \n" + mountV2, files{"cg/a/memory.max": "lots", "cg/a/memory.stat": "a\nb c\n"}, host},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := fstest.MapFS{
				"proc/meminfo":        {Data: []byte(meminfo)},
				"proc/self/cgroup":    {Data: []byte(c.cgroup)},
				"proc/self/mountinfo": {Data: []byte(c.mounts)},
			}
			for name, text := range c.files {
				root[name] = &fstest.MapFile{Data: []byte(text)}
			}
			if got, ok := freeUnder(root); !ok || got != c.want {
				t.Errorf("got %d, %v; want %d", got, ok, c.want)
			}
		})
	}
	if got, ok := freeUnder(fstest.MapFS{}); ok {
		t.Errorf("a system without /proc has %d bytes free", got)
	}
}

func TestFreeMemoryIsWithinThisMachine(t *testing.T) {
	var info unix.Sysinfo_t
	if err := unix.Sysinfo(&info); err != nil {
		t.Fatal(err)
	}
	total := int64(info.Totalram) * int64(info.Unit)
	if got := FreeMemory(); got <= 0 || got > total {
		t.Errorf("%d bytes are free of %d", got, total)
	}
}

func TestPeakMemoryOutlastsTheMemory(t *testing.T) {
	const size, slack = 64 << 20, 8 << 20 // the kernel's counters lag a little
	block, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_POPULATE)
	if err != nil {
		t.Fatal(err)
	}
	during := PrivateMemory()
	if err := unix.Munmap(block); err != nil {
		t.Fatal(err)
	}
	if after := PrivateMemory(); during-after < size-slack {
		t.Errorf("private memory went from %d to %d", during, after)
	}
	if peak := PeakMemory(); peak < size-slack {
		t.Errorf("the peak is %d", peak)
	}
}
