// Command client is koopstream, which analyses files and feeds, and talks to
// koopstreamd. docs/cli.md is its reference.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/cli/console"
)

func main() {
	tuneHeap()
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
