// Command client is koopstream, which analyses files and feeds, and talks to
// koopstreamd. docs/cli.md is its reference.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/cli/console"
)

// delayFirstCollection lets the heap reach 16 MB, not 4, before it is first collected.
// Most commands end before that, and would spend a tenth of their time collecting.
func delayFirstCollection() {
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(400)
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}

func main() {
	delayFirstCollection()
	// The first signal asks the command to wind up; the second ends the process.
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, restore)
	os.Exit(cli.Run(ctx, os.Args[1:], cli.Process{
		Stdin:  os.Stdin,
		Stdout: console.Detect(os.Stdout),
		Stderr: console.Detect(os.Stderr),
		Getenv: os.Getenv,
	}))
}
