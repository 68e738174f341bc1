package suite

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
)

var modelName = regexp.MustCompile(`(?m)^model name\s*:(.*)$`)

// Hardware describes this machine, with the cores that the process may use.
func Hardware() string {
	text := fmt.Sprintf("%d-core %s %s/%s", runtime.GOMAXPROCS(0), processor(), runtime.GOOS, runtime.GOARCH)
	return strings.Join(strings.Fields(text), " ")
}

// processor is the processor's model, or empty if the system does not say.
func processor() string {
	if runtime.GOOS == "darwin" {
		model, _ := exec.Command("/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string").Output()
		return string(model)
	}
	info, _ := os.ReadFile("/proc/cpuinfo")
	match := modelName.FindSubmatch(info)
	if match == nil {
		return ""
	}
	return string(match[1])
}
