package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/koopstream/koopstream/test/daemon"
)

type results struct {
	options
	elapsed                           time.Duration
	receivedLag, durableLag, watchGap worst
	answers                           []time.Duration
	before, after                     series
	peakMemory, diskBytes             float64
	checkpointBytes                   byteCount
	natsTime, natsMemory              float64 // of the node that took most
	restart, reload                   time.Duration
}

// A worst is the longest of some times, and how far into the run it came.
type worst struct{ longest, at time.Duration }

func (w *worst) note(value, now time.Duration) {
	if value > w.longest {
		*w = worst{value, now}
	}
}

type byteCount int

func (c *byteCount) Write(b []byte) (int, error) {
	*c += byteCount(len(b))
	return len(b), nil
}

// series are a server's metrics, each summed over its labels.
type series map[string]float64

func scrape(server *daemon.Server) (series, error) {
	_, text, err := server.Get("/metrics", time.Minute)
	all := series{}
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); len(fields) > 1 && fields[0] != "#" {
			name, _, _ := strings.Cut(fields[0], "{")
			value, _ := strconv.ParseFloat(fields[len(fields)-1], 64)
			all[name] += value
		}
	}
	return all, err
}

func (r *results) scrape(server *daemon.Server) (err error) {
	r.after, err = scrape(server)
	r.peakMemory = max(r.peakMemory, r.after["process_resident_memory_bytes"])
	return err
}

// print writes the report, and says whether every target was met.
func (r *results) print(out io.Writer) (met bool) {
	const kB, MB, GiB = 1e3, 1e6, 1 << 30
	fmt.Fprintf(out, "%d sessions at %d Hz for %v, in batches of %v over %d connections; %d processors, shared with this program\n\n",
		r.sessions, r.rate, r.duration, r.batch, r.connections, runtime.NumCPU())
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	defer table.Flush()

	met = true
	fmt.Fprintln(table, "figure, at its worst\tmeasured\ttarget\t")
	target := func(name string, got, limit float64, unit string) {
		verdict := "met"
		if !(got > 0 && got < limit) {
			met, verdict = false, "MISSED"
		}
		fmt.Fprintf(table, "%s\t%.2f %s\tunder %g %s\t%s\n", name, got, unit, limit, unit, verdict)
	}
	timed := func(name string, w worst, limit float64) {
		target(fmt.Sprintf("%s (at %v)", name, w.at.Round(time.Second)), w.longest.Seconds(), limit, "s")
	}
	slices.Sort(r.answers)
	timed("received offset behind the clock", r.receivedLag, 1)
	timed("durable offset behind the clock", r.durableLag, 2)
	timed(fmt.Sprintf("time between spectra, %d watched", r.watched), r.watchGap, 10)
	target(fmt.Sprintf("wait for a spectrum, %d asked for", len(r.answers)), slices.Max(r.answers).Seconds(), 10, "s")
	target("resident memory", r.peakMemory/GiB, float64(r.memory), "GiB")

	rise := func(name string) float64 { return r.after[name] - r.before[name] }
	mean := func(name string) float64 { return rise(name+"_sum") / rise(name+"_count") }
	cost := func(name string, value float64, unit string) {
		fmt.Fprintf(table, "%s\t%.3g %s\t\t\n", name, value, unit)
	}
	sessions, seconds := float64(r.sessions), r.elapsed.Seconds()
	fmt.Fprintln(table, "\t\t\t\ncost\tmeasured\t\t")
	cost("processor time of the server", rise("process_cpu_seconds_total")/seconds, "cores")
	cost("solves under way, on average", rise("koopstream_solve_duration_seconds_sum")/seconds, "")
	cost("a solve, on average", mean("koopstream_solve_duration_seconds")*1e3, "ms")
	cost("wait for a spectrum, at the median", r.answers[len(r.answers)/2].Seconds()*1e3, "ms")
	cost("a commit, on average", mean("koopstream_store_commit_duration_seconds")*1e3, "ms")
	cost("resident memory a session", r.peakMemory/sessions/MB, "MB")
	cost("reserved memory a session", r.before["koopstream_memory_reserved_bytes"]/sessions/MB, "MB")
	cost("a checkpoint", float64(r.checkpointBytes)/MB, "MB")
	cost("committed a session", rise("koopstream_store_written_bytes_total")/sessions/seconds/kB, "kB/s")
	cost("disk a session, for one copy", r.diskBytes/sessions/MB, "MB")
	if r.nats {
		cost("processor time of the busiest NATS server", r.natsTime/seconds, "cores")
		cost("resident memory of the largest NATS server", r.natsMemory/MB, "MB")
	}
	cost("start-up after a kill", r.restart.Seconds(), "s")
	cost("loading every session", r.reload.Seconds(), "s")
	return met
}
