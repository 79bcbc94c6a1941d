package jetstream

import (
	"net"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// startNATS runs a real server on loopback, after edit has seen its options.
func startNATS(t testing.TB, edit ...func(*server.Options)) *server.Server {
	t.Helper()
	options := &server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}
	for _, f := range edit {
		f(options)
	}
	nats, err := server.NewServer(options)
	st.Must(t, err)
	nats.Start()
	t.Cleanup(func() {
		nats.Shutdown()
		nats.WaitForShutdown()
	})
	if !nats.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	return nats
}

func open(t testing.TB, url, address string) *Store {
	t.Helper()
	s, err := Open(t.Context(), Options{URL: url, Address: address})
	st.Must(t, err)
	t.Cleanup(func() { st.Must(t, s.Close()) })
	return s
}

// A link lies between a replica and NATS. While toNATS or toReplica is locked,
// it holds back what goes that way.
type link struct {
	url               string
	toNATS, toReplica sync.RWMutex
}

func newLink(t *testing.T, nats *server.Server) *link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	st.Must(t, err)
	t.Cleanup(func() { listener.Close() })
	l, target := &link{url: "nats://" + listener.Addr().String()}, nats.Addr().String()
	go func() {
		for {
			replica, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("tcp", target)
			if err != nil {
				replica.Close()
				continue
			}
			go relay(upstream, replica, &l.toNATS)
			go relay(replica, upstream, &l.toReplica)
		}
	}()
	return l
}

func relay(to, from net.Conn, gate *sync.RWMutex) {
	defer to.Close()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		gate.RLock()
		_, failure := to.Write(buffer[:n])
		gate.RUnlock()
		if err != nil || failure != nil {
			return
		}
	}
}
