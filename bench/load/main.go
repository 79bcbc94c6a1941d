// Command load holds many slow sessions on one real koopstreamd, with default
// settings and checkpoints on. It prints each figure against its target, then
// the costs that sizing needs, and exits with 1 if a target is missed.
//
//	go run ./bench/load -sessions 1000 -duration 5m
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"time"

	"github.com/koopstream/koopstream/test/daemon"
	"github.com/koopstream/koopstream/test/daemon/cluster"
)

type options struct {
	sessions, watched, rate, connections, memory int
	duration, batch                              time.Duration
	server, dir                                  string
	nats                                         bool
}

func main() {
	cluster.Main()
	var o options
	flag.IntVar(&o.sessions, "sessions", 1000, "sessions, each of one channel")
	flag.IntVar(&o.watched, "watched", 10, "how many of them have a watcher")
	flag.IntVar(&o.rate, "rate", 1000, "samples a second of each")
	flag.IntVar(&o.connections, "connections", 100, "connections that they share")
	flag.IntVar(&o.memory, "memory", 12, "GiB that the server may reserve, and have resident")
	flag.DurationVar(&o.duration, "duration", 5*time.Minute, "how long to hold the load")
	flag.DurationVar(&o.batch, "batch", 100*time.Millisecond, "time between a session's batches")
	flag.StringVar(&o.server, "server", "", "the koopstreamd to run (default: build it)")
	flag.StringVar(&o.dir, "dir", "", "where to make the data folder, which should be a real disk (default: the temporary folder)")
	flag.BoolVar(&o.nats, "nats", false, "keep the sessions in three NATS servers, which it starts on this machine")
	flag.Parse()
	if min(o.memory, o.rate, o.connections, o.watched, o.sessions-o.watched) < 1 || o.batch <= 0 || o.duration < 2*askEvery || flag.NArg() > 0 {
		fmt.Fprintln(os.Stderr, "load: counts must be above zero, with more sessions than are watched, and the duration 2s or more")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, o)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) error {
	dir, err := os.MkdirTemp(o.dir, "koopstream-load")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if o.server == "" {
		o.server = filepath.Join(dir, "koopstreamd.exe") // the ending is for Windows, and harmless elsewhere
		if err := daemon.Build("cmd/server", o.server); err != nil {
			return err
		}
	}
	data := filepath.Join(dir, "data")
	args := []string{"--log-level", "warn", "--data-dir", data}
	var nodes []*daemon.Child
	if o.nats {
		nats, err := cluster.Start(dir, io.Discard)
		if err != nil {
			return err
		}
		defer nats.Kill()
		data, nodes, args = nats.Folder(0), nats.Nodes[:], []string{"--log-level", "warn", "--nats", nats.URL}
	}
	args = append(args, "--max-memory", fmt.Sprintf("%dGiB", o.memory))
	server, err := start(o.server, args)
	if err != nil {
		return err
	}
	defer server.Kill()
	r := &results{options: o}
	if err := hold(ctx, server, r); err != nil {
		return err
	}
	r.diskBytes = folderSize(data)
	r.peakMemory = max(r.peakMemory, highWaterMark(server.Child)) // which scrapes may miss
	for _, node := range nodes {
		r.natsTime, r.natsMemory = max(r.natsTime, processorTime(node)), max(r.natsMemory, highWaterMark(node))
	}

	server.Kill()
	begun := time.Now()
	if server, err = start(o.server, args); err != nil {
		return err
	}
	defer server.Kill()
	r.restart = time.Since(begun)
	if err := reload(ctx, server, r); err != nil {
		return err
	}
	if !r.print(os.Stdout) {
		return errors.New("a target was missed")
	}
	return nil
}

func start(binary string, args []string) (*daemon.Server, error) {
	server, err := daemon.Start(binary, os.Stderr, args...)
	if err != nil {
		return nil, err
	}
	return server, server.Ready()
}
