package host

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A cgroup is the directory of one control group.
type cgroup struct {
	dir string
	v1  bool
}

// unlimited is where limits stop being real: version 1 writes "no limit" as a
// number near 2^63.
const unlimited = 1 << 62

// memoryGroups returns the process's memory cgroup and those above it, as far
// up as they are mounted. The limit of each applies to the process.
func memoryGroups(root fs.FS) []cgroup {
	var groups []cgroup
	mounts := readText(root, "proc/self/mountinfo")
	for line := range strings.Lines(readText(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3)
		if len(fields) < 3 {
			continue
		}
		v1 := hasMemory(fields[1])
		if !v1 && fields[1] != "" {
			continue
		}
		for _, dir := range mountedDirs(mounts, fields[2], v1) {
			groups = append(groups, cgroup{dir: path.Join(".", dir), v1: v1})
		}
	}
	return groups
}

func hasMemory(controllers string) bool {
	return slices.Contains(strings.Split(controllers, ","), "memory")
}

// mountedDirs returns the directories of a group and its ancestors. A mount
// may show only a subtree of the hierarchy, as in a container.
func mountedDirs(mountinfo, group string, v1 bool) (dirs []string) {
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	for line := range strings.Lines(mountinfo) {
		// ID PARENT DEVICE SUBTREE POINT OPTIONS [TAG...] - TYPE SOURCE OPTIONS
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 2 {
			continue
		}
		if v1 && (kind[0] != "cgroup" || !hasMemory(kind[len(kind)-1])) || !v1 && kind[0] != "cgroup2" {
			continue
		}
		subtree, point := unescape.Replace(mount[3]), unescape.Replace(mount[4])
		below, ok := strings.CutPrefix(group+"/", strings.TrimSuffix(subtree, "/")+"/")
		if !ok || strings.HasPrefix(below, "../") {
			continue
		}
		for below = path.Clean("/" + below); below != "/"; below = path.Dir(below) {
			dirs = append(dirs, path.Join(point, below))
		}
		dirs = append(dirs, point)
	}
	return dirs
}

// free returns what the group's limit leaves, if it has one.
func (g cgroup) free(root fs.FS) (int64, bool) {
	number := func(name string, otherwise int64) int64 {
		n, err := strconv.ParseInt(strings.TrimSpace(readText(root, path.Join(g.dir, name))), 10, 64)
		if err != nil {
			return otherwise
		}
		return n
	}
	stat := readCounters(root, path.Join(g.dir, "memory.stat"))
	// The file lists leave out tmpfs, which "cache" and "file" include although
	// it cannot be dropped.
	var limit, used, cache int64
	if g.v1 {
		limit, used = number("memory.limit_in_bytes", unlimited), number("memory.usage_in_bytes", 0)
		cache = stat["total_active_file"] + stat["total_inactive_file"]
		// This also covers ancestors that are not mounted.
		if n, ok := stat["hierarchical_memory_limit"]; ok {
			limit = min(limit, n)
		}
	} else {
		// Above memory.high the group is throttled almost to a halt.
		limit, used = min(number("memory.max", unlimited), number("memory.high", unlimited)), number("memory.current", 0)
		cache = stat["active_file"] + stat["inactive_file"] + stat["slab_reclaimable"]
	}
	return max(0, limit-max(0, used-cache)), limit < unlimited
}
