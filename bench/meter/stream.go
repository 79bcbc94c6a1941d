package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

const session = "bench"

// loop is what a stream repeats: whole batches and whole periods.
var loop = sync.OnceValue(func() []float64 { return signal(period*batch, 1) })

// streams prints a session's rate against the transport's, for each kind of sender.
func (m meter) streams() error {
	printRatioHeader()
	for _, by := range []struct {
		name string
		send sender
	}{{"bare gRPC calls", sendBare}, {"the Go client", sendByWriter}} {
		m.sender = by.send
		r, err := m.byTurns(m.exact, m.discarded)
		if err != nil {
			return err
		}
		printRatio("samples by "+by.name+", exact", r[0], "the stream discarded", r[1])
	}
	return nil
}

func oneChannel(s *pb.Settings) *pb.Settings {
	s.Channels, s.Step = []string{"x"}, new(step)
	return s
}

func (m meter) exact() (reading, error) {
	return m.served(&pb.Settings{Method: pb.Method_METHOD_EXACT, Delays: []uint32{delays}}, "--no-store")
}

func (m meter) stored() (reading, error) {
	dir, err := os.MkdirTemp("", "koopstream-meter")
	if err != nil {
		return reading{}, err
	}
	defer os.RemoveAll(dir)
	return m.served(new(pb.Settings), "--data-dir", dir)
}

// served streams to a new session of a new koopstreamd.
func (m meter) served(settings *pb.Settings, flags ...string) (reading, error) {
	server, err := daemon.Start(m.server, os.Stderr, append(flags, "--log-level", "warn")...)
	if err != nil {
		return reading{}, err
	}
	defer server.Kill()
	if err := server.Ready(); err != nil {
		return reading{}, err
	}
	r, err := m.send(server.GRPC, oneChannel(settings))
	r.Bytes = peakMemory(server.Process.Pid)
	return r, err
}

func (m meter) discarded() (reading, error) {
	self, err := os.Executable()
	if err != nil {
		return reading{}, err
	}
	command := exec.Command(self, "discard")
	output, err := command.StdoutPipe()
	if err != nil {
		return reading{}, err
	}
	server, err := daemon.Run(command)
	if err != nil {
		return reading{}, err
	}
	defer server.Kill()
	var address string
	if _, err := fmt.Fscanln(output, &address); err != nil {
		return reading{}, fmt.Errorf("the discarding server did not start: %w", err)
	}
	r, err := m.send(address, nil)
	r.Bytes = peakMemory(server.Process.Pid)
	return r, err
}

// send creates a session, unless settings is nil, and times one Stream call until
// the server ends it. koopstreamd solves meanwhile, and ends the call only once
// every sample is durable and the last spectrum is sent.
func (m meter) send(address string, settings *pb.Settings) (r reading, err error) {
	client, err := sdk.Dial(address, sdk.Options{})
	if err != nil {
		return r, err
	}
	defer client.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	if settings != nil {
		if _, err := client.CreateSession(ctx, session, settings); err != nil {
			return r, err
		}
	}
	values, count := loop(), m.samples/batch*batch
	start := time.Now()
	received, last, err := m.sender(ctx, client, func(yield func([]float64) bool) {
		for sent := 0; sent < count && yield(values[sent%len(values):][:batch]); {
			sent += batch
		}
	})
	r.Seconds, r.Work = time.Since(start).Seconds(), float64(count)
	if err == nil && (received != uint64(count) || settings != nil && last.GetSamples() != received) {
		err = fmt.Errorf("of %d samples, %d were received and %d analysed", count, received, last.GetSamples())
	}
	for _, mode := range last.GetModes() {
		r.Omegas = append(r.Omegas, mode.GetAngularFrequency())
	}
	return r, err
}

// peakMemory returns the most that a process has had resident, or 0 without Linux's /proc.
func peakMemory(pid int) (bytes int64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &bytes)
	return bytes << 10
}
