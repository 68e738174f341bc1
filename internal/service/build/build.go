// Package build says which build of neur2sp is running.
package build

import "runtime/debug"

// release is set by the release script, through the linker.
var release string

// Version returns the release's name, or else the module version that the go
// command recorded, which names the commit, or else "devel".
func Version() string {
	if release != "" {
		return release
	}
	info, ok := debug.ReadBuildInfo()
	if ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
