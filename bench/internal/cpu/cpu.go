// Package cpu is the benchmarks' processor clock.
package cpu

import (
	"syscall"
	"time"
)

// Time is the processor time that this process has used, on all its threads.
func Time() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
