package bolt

import "golang.org/x/sys/windows"

var diskFull = []error{windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED}

// syncDir does nothing, as Windows cannot sync a folder.
func syncDir(string) error { return nil }
