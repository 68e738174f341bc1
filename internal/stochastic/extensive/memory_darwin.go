package extensive

import "golang.org/x/sys/unix"

// physicalMemory is in bytes, and 0 if it is unknown.
func physicalMemory() uint64 {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return bytes
}
