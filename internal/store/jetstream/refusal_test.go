package jetstream

import (
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
)

// Which error a refused certificate gives is a race, so each is tried here.
func TestARefusalIsNotWaitedOut(t *testing.T) {
	inTLS := func(err error) error { return fmt.Errorf("%w: %w", nats.ErrTLS, err) }
	for _, c := range []struct {
		err  error
		wait bool
	}{
		{nats.ErrNoServers, true},
		{io.EOF, true},
		{&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}, true},
		{inTLS(&net.OpError{Op: "read", Err: os.ErrDeadlineExceeded}), true},
		{inTLS(&net.OpError{Op: "write", Err: syscall.EPIPE}), false},
		{inTLS(&net.OpError{Op: "write", Err: syscall.ECONNRESET}), false},
		{inTLS(io.EOF), false},
		{nats.ErrAuthorization, false},
	} {
		if got := notUp(c.err); got != c.wait {
			t.Errorf("after %q, waiting is %v", c.err, got)
		}
	}
}
