package job

// FreeScratch returns how many more bytes the scratch directories can take, and
// whether the system would say. Files are striped evenly, so the fullest disk
// sets the limit.
func (j *Job) FreeScratch() (bytes int64, known bool) {
	free, stripes := map[uint64]int64{}, map[uint64]int64{}
	for _, dir := range j.TempDirs {
		n, disk, err := j.FS.FreeSpace(dir)
		if err != nil {
			return 0, false
		}
		free[disk], stripes[disk] = n, stripes[disk]+1
	}
	bytes = 1 << 62
	for disk, n := range free {
		bytes = min(bytes, n/stripes[disk]*int64(len(j.TempDirs)))
	}
	return bytes, true
}
