// Package cluster runs three NATS servers as real processes on loopback, set up
// as docs/service.md has them. Each is the calling program itself, which must
// call Main first.
package cluster

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/koopstream/koopstream/test/daemon"
)

const configVariable = "CLUSTER_NODE_CONFIG"

const config = `
server_name: n%d
listen: %s
jetstream { store_dir: %q, sync_interval: always }
cluster { name: koopstream, listen: %s, routes: [nats://%s] }
`

// Main returns at once, unless this process is a node. Then it serves until its
// standard input closes, and exits.
func Main() {
	file := os.Getenv(configVariable)
	if file == "" {
		return
	}
	options, err := server.ProcessConfigFile(file)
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

// A Cluster is the NATS servers n0, n1 and n2.
type Cluster struct {
	// URL names them all.
	URL   string
	Nodes [3]*daemon.Child

	dir string
	log io.Writer
}

// Start starts a cluster that keeps its files in dir, and waits until it listens.
func Start(dir string, log io.Writer) (*Cluster, error) {
	addresses, err := freeAddresses(6)
	if err != nil {
		return nil, err
	}
	clients, routes := addresses[:3], addresses[3:]
	c := &Cluster{URL: "nats://" + strings.Join(clients, ",nats://"), dir: dir, log: log}
	for i := 0; i < len(c.Nodes) && err == nil; i++ {
		text := fmt.Appendf(nil, config, i, clients[i], c.Folder(i), routes[i], strings.Join(routes, ", nats://"))
		if err = os.WriteFile(c.Folder(i)+".conf", text, 0o600); err == nil {
			err = c.StartNode(i)
		}
	}
	for i := 0; i < len(c.Nodes) && err == nil; i++ {
		err = c.await(i, clients[i])
	}
	if err != nil {
		c.Kill()
		return nil, err
	}
	return c, nil
}

// Folder returns where a node keeps its streams.
func (c *Cluster) Folder(node int) string { return filepath.Join(c.dir, fmt.Sprint("n", node)) }

// StartNode starts a node that has been killed.
func (c *Cluster) StartNode(node int) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	command := exec.Command(self)
	command.Env, command.Stderr = []string{configVariable + "=" + c.Folder(node) + ".conf"}, c.log
	c.Nodes[node], err = daemon.Run(command)
	return err
}

func (c *Cluster) await(node int, address string) error {
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(10 * time.Millisecond) {
		conn, err := nats.Connect(address)
		if conn.Close(); err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("NATS server n%d did not start: %w", node, err)
		}
	}
}

// Kill ends every node.
func (c *Cluster) Kill() {
	for _, node := range c.Nodes {
		if node != nil {
			node.Kill()
		}
	}
}

// freeAddresses returns addresses that nothing listens on, as NATS servers must
// know each other's before they start. Their ports are below those that the
// system hands out, so no connection takes one while its node is down.
func freeAddresses(n int) (addresses []string, err error) {
	for tries := 0; len(addresses) < n && tries < 1000; tries++ {
		var listener net.Listener
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", 10_000+rand.N(10_000))); err == nil {
			defer listener.Close()
			addresses = append(addresses, listener.Addr().String())
		}
	}
	return addresses, err
}
