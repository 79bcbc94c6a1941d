package stream

import (
	"errors"
	"log/slog"
	"runtime/debug"

	"github.com/koopstream/koopstream/internal/refusal"
)

// The kinds of refusal, beside those of packages store and analysis. Match them
// with errors.Is; the message of the error that is returned says more.
var (
	ErrHole       = errors.New("a batch would leave a hole")
	ErrInvalid    = errors.New("the request is malformed")
	ErrFinished   = errors.New("the session is finished")
	ErrBusy       = errors.New("the session has another writer")
	ErrReplaced   = errors.New("a newer connection of the same writer has taken over")
	ErrLimit      = errors.New("a limit would be passed")
	ErrStopping   = errors.New("the server is stopping; reconnect")
	ErrDamaged    = errors.New("not a sound koopstream session")
	ErrUnreadable = errors.New("a sound session that this version cannot read")
	ErrInternal   = errors.New("a fault in koopstream")
)

// contain runs work, and turns a panic into an error. The stack goes to the log
// alone.
func contain(logger *slog.Logger, what string, work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			logger.Error("panic", "in", what, "cause", cause, "stack", string(debug.Stack()))
			err = refusal.New(ErrInternal, "%s failed through a fault in koopstream; please report it, with the settings and the server's log", what)
		}
	}()
	return work()
}

// signal wakes whoever waits on a channel of capacity one, and never blocks.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
