package extensive

import "golang.org/x/sys/unix"

// physicalMemory is in bytes, and 0 if it is unknown.
func physicalMemory() uint64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return uint64(info.Totalram) * uint64(info.Unit)
}
