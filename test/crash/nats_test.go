//go:build unix

package crash

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	shared "github.com/koopstream/koopstream/internal/store/jetstream"
	"github.com/koopstream/koopstream/test/daemon"
)

// With natsVariable naming a configuration file, the test binary is nats-server.
const natsVariable = "CRASH_TEST_NATS_CONFIG"

// runNATS serves until standard input closes.
func runNATS(config string) {
	options, err := server.ProcessConfigFile(config)
	if err != nil {
		panic(err)
	}
	node, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	node.ConfigureLogger()
	node.Start()
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

// natsConfig is that of docs/service.md, on loopback.
const natsConfig = `
server_name: n%d
listen: %s
jetstream { store_dir: %q, sync_interval: always }
cluster { name: koopstream, listen: %s, routes: [nats://%s] }
`

// A cluster is three NATS servers, each a process.
type cluster struct {
	url     string
	output  *log
	configs [3]string
	nodes   [3]*daemon.Child
	js      jetstream.JetStream
}

// freeAddresses returns addresses that nothing listens on. NATS servers must
// know each other's before they start.
func freeAddresses(t *testing.T, n int) (addresses []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func startCluster(t *testing.T) *cluster {
	addresses := freeAddresses(t, 6)
	clients, routes := addresses[:3], addresses[3:]
	c := &cluster{url: "nats://" + strings.Join(clients, ",nats://"), output: newLog(t)}
	for i := range c.nodes {
		dir := t.TempDir()
		c.configs[i] = filepath.Join(dir, "nats.conf")
		config := fmt.Sprintf(natsConfig, i, clients[i], dir, routes[i], strings.Join(routes, ", nats://"))
		must(t, os.WriteFile(c.configs[i], []byte(config), 0o600))
		c.start(t, i)
	}
	for _, address := range clients {
		eventually(t, "NATS listens", func() bool {
			conn, err := nats.Connect(address)
			conn.Close()
			return err == nil
		})
	}
	conn, err := nats.Connect(c.url, nats.MaxReconnects(-1), nats.ReconnectWait(checkEvery))
	must(t, err)
	t.Cleanup(conn.Close)
	c.js, err = jetstream.New(conn)
	must(t, err)
	return c
}

func (c *cluster) start(t *testing.T, i int) {
	self, err := os.Executable()
	must(t, err)
	command := exec.Command(self)
	command.Env, command.Stderr = []string{natsVariable + "=" + c.configs[i]}, c.output
	c.nodes[i], err = daemon.Run(command)
	must(t, err)
	t.Cleanup(c.nodes[i].Kill)
}

// leader waits until all three copies of the stream are current, and returns
// the node that leads it.
func (c *cluster) leader(t *testing.T) (node int) {
	eventually(t, "the stream has three copies", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		stream, err := c.js.Stream(ctx, shared.DefaultName)
		if err != nil {
			return false
		}
		group := stream.CachedInfo().Cluster
		_, err = fmt.Sscanf(group.Leader, "n%d", &node)
		behind := func(peer *jetstream.PeerInfo) bool { return !peer.Current || peer.Offline || peer.Active > time.Second }
		return err == nil && len(group.Replicas) == 2 && !slices.ContainsFunc(group.Replicas, behind)
	})
	return node
}
