// Package version names the build that is running.
package version

import (
	"cmp"
	"runtime/debug"
)

// Release may be set with the linker's -X flag, where the source has no history.
var Release string

// String returns Release, or else the module's version as the Go tool stamped it.
func String() string {
	var stamped string
	if info, ok := debug.ReadBuildInfo(); ok {
		stamped = info.Main.Version
	}
	return cmp.Or(Release, stamped, "(devel)")
}
