package cli

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/koopstream/koopstream/internal/cli/render"
)

// showProgress keeps a status line fresh until the returned function is called.
// Work that is soon over shows none.
func (a *app) showProgress(line func() string) (stop func()) {
	done := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		defer a.console.Status("")
		for wait := time.NewTimer(400 * time.Millisecond); ; wait.Reset(125 * time.Millisecond) {
			select {
			case <-done:
				return
			case <-wait.C:
				a.console.Status(line())
			}
		}
	})
	return sync.OnceFunc(func() {
		close(done)
		drawing.Wait()
	})
}

// progressLine is a bar, where the input's length is known, and a count.
func progressLine(in reader, samples uint64) string {
	line := render.Counted(samples, "sample")
	done, total := in.Progress()
	if total <= 0 {
		return line
	}
	const cells = 24
	share := min(max(float64(done)/float64(total), 0), 1)
	full := int(cells * share)
	return fmt.Sprintf("%s%s %3d%%  %s", strings.Repeat("█", full), strings.Repeat("░", cells-full), int(100*share), line)
}
