package cli

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/sdk"
)

// The exit statuses.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUnusable    = 2 // a wrong call, or unusable input
	exitUnconverged = 3 // the input ended before the goal of an --until flag was met
)

// exitError is a failure whose exit status is settled.
type exitError struct {
	code    int
	message string
}

func (e *exitError) Error() string { return e.message }

func exit(code int, format string, args ...any) error {
	return &exitError{code, fmt.Sprintf(format, args...)}
}

func unusable(format string, args ...any) error { return exit(exitUnusable, format, args...) }

// message returns an error's words, without gRPC's wrapping.
func message(err error) string { return withFlags(status.Convert(err).Message()) }

// explain returns the exit status for an error, and what to tell the user.
func explain(ctx context.Context, err error) (int, string) {
	if settled, ok := errors.AsType[*exitError](err); ok {
		return settled.code, settled.message
	}
	if input, ok := errors.AsType[*source.Error](err); ok {
		return exitUnusable, input.Error()
	}
	switch code := status.Code(err); {
	case interrupted(ctx, err):
		return exitFailed, "interrupted"
	case errors.Is(err, sdk.ErrRolledBack):
		return exitFailed, err.Error() + "; run the command again to send them"
	case code == codes.InvalidArgument, code == codes.AlreadyExists:
		return exitUnusable, message(err)
	case code == codes.Unauthenticated:
		return exitFailed, message(err) + " (give a token with --token-file or KOOPSTREAM_TOKEN)"
	default:
		return exitFailed, message(err)
	}
}

// interrupted reports whether err is only the end of ctx.
func interrupted(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, context.Canceled) || status.Code(err) == codes.Canceled)
}

// blameInput turns a refusal by the in-process server into unusable input:
// there, nothing but the files and the flags can be its cause.
func blameInput(err error) error {
	switch status.Code(err) {
	case codes.FailedPrecondition, codes.NotFound, codes.ResourceExhausted:
		return unusable("%s", message(err))
	default:
		return err
	}
}
