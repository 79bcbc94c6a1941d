//go:build unix

package crash

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/koopstream/koopstream/test/daemon"
)

// A balancer is a plain TCP load balancer, which knows nothing of sessions. It
// takes servers in turn, and closes the connections of one whose /healthz gives
// no answer.
type balancer struct {
	address string

	mu       sync.Mutex
	backends []*backend
	turn     int
}

type backend struct {
	*daemon.Server
	up   context.Context
	down context.CancelFunc
}

const (
	checkEvery   = 250 * time.Millisecond
	checkTimeout = 2 * time.Second
)

func newBalancer(t *testing.T) *balancer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	b := &balancer{address: listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go b.pass(conn)
		}
	}()
	return b
}

// add sends connections to the server for as long as it lives and answers.
func (b *balancer) add(s *daemon.Server) {
	target := &backend{Server: s}
	b.mark(target, true)
	go func() {
		for {
			select {
			case <-s.Exited:
				b.mark(target, false)
				return
			case <-time.After(checkEvery):
			}
			if code, _, err := s.Get("/healthz", checkTimeout); code == http.StatusOK || os.IsTimeout(err) {
				b.mark(target, code == http.StatusOK)
			}
		}
	}()
}

func (b *balancer) mark(target *backend, up bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch i := slices.Index(b.backends, target); {
	case up && i < 0:
		target.up, target.down = context.WithCancel(context.Background())
		b.backends = append(b.backends, target)
	case !up && i >= 0:
		target.down()
		b.backends = slices.Delete(b.backends, i, i+1)
	}
}

func (b *balancer) next() (target backend, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.turn++; len(b.backends) == 0 {
		return backend{}, false
	}
	return *b.backends[b.turn%len(b.backends)], true
}

func (b *balancer) pass(client net.Conn) {
	defer client.Close()
	target, ok := b.next()
	if !ok {
		return
	}
	server, err := net.Dial("tcp", target.GRPC)
	if err != nil {
		return
	}
	defer server.Close()
	open, closed := context.WithCancel(target.up)
	relay := func(to, from net.Conn) {
		defer closed()
		_, _ = io.Copy(to, from)
	}
	go relay(server, client)
	go relay(client, server)
	<-open.Done()
}
