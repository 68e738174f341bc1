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
	var model []byte
	if runtime.GOOS == "darwin" {
		model, _ = exec.Command("/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string").Output()
	} else if info, _ := os.ReadFile("/proc/cpuinfo"); modelName.Match(info) {
		model = modelName.FindSubmatch(info)[1]
	}
	text := fmt.Sprintf("%d-core %s %s/%s", runtime.GOMAXPROCS(0), model, runtime.GOOS, runtime.GOARCH)
	return strings.Join(strings.Fields(text), " ")
}
