package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/test/daemon"
)

// highWaterMark returns the most memory that a process has had, or 0 where the
// system does not say.
func highWaterMark(process *daemon.Child) (bytes float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.Process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &bytes)
	return bytes * 1024
}

// processorTime returns the seconds that a process has run for, or 0 where the
// system does not say.
func processorTime(process *daemon.Child) (seconds float64) {
	const user, system, ticks = 11, 12, 100 // fields after the name, in hundredths
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.Process.Pid))
	if fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])); len(fields) > system {
		for _, field := range fields[user : system+1] {
			value, _ := strconv.ParseFloat(field, 64)
			seconds += value / ticks
		}
	}
	return seconds
}

func folderSize(dir string) (bytes float64) {
	// A file that goes during the walk takes no room.
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, _ error) error {
		if entry != nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				bytes += float64(info.Size())
			}
		}
		return nil
	})
	return bytes
}
