// Command meter times koopstream's kernels, its server and its estimators, and
// prints Markdown tables. For bench/peers it also writes the inputs that every
// contender shares, and makes single measurements.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const usage = `Usage: meter [flags] [kernels] [stream] [growth]   print those tables, or all
       meter [flags] probe NAME [ARGUMENT...]      print one measurement as JSON
       meter inputs DIR                            write the shared inputs
       meter discard                               serve, and drop every sample
`

// A reading is one timed piece of work.
type reading struct {
	Seconds float64 `json:"seconds"`
	// Work counts samples, rows or instructions.
	Work float64 `json:"work"`
	// Omegas are the angular frequencies found, and Bytes the server's peak memory.
	Omegas []float64 `json:"omegas,omitempty"`
	Bytes  int64     `json:"bytes,omitempty"`
}

// A probe does its work once.
type probe func() (reading, error)

type meter struct {
	server  string
	repeats int
	// samples is the length of a stream.
	samples int
	sender  sender
}

func main() {
	m := meter{sender: sendBare}
	flag.StringVar(&m.server, "server", "bin/koopstreamd", "the server's `file`")
	flag.IntVar(&m.repeats, "repeats", 5, "turns that each measurement takes")
	flag.IntVar(&m.samples, "samples", 1e8, "samples in a stream")
	flag.Usage = func() {
		fmt.Fprint(flag.CommandLine.Output(), usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := m.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "meter:", err)
		os.Exit(1)
	}
}

func (m meter) run(args []string) error {
	switch {
	case kernel.EnvError() != nil:
		return kernel.EnvError()
	case m.repeats < 1 || m.samples < batch:
		return fmt.Errorf("give at least 1 repeat and %d samples", batch)
	case len(args) == 0:
		args = []string{"kernels", "stream", "growth"}
	case args[0] == "discard":
		return serveDiscarder()
	case args[0] == "inputs" && len(args) == 2:
		return writeInputs(args[1])
	case args[0] == "probe" && len(args) > 1:
		return m.probe(args[1], args[2:])
	}
	tables := map[string]func() error{"kernels": m.kernels, "stream": m.streams, "growth": m.growth}
	for _, name := range args {
		if tables[name] == nil {
			return fmt.Errorf("there is no table %q\n%s", name, usage)
		}
		if err := tables[name](); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Println()
	}
	return nil
}

func (m meter) probe(name string, args []string) error {
	p, ok := map[string]probe{
		"kernel": lagSums(kernel.Active(), delays), "ingest": ingest(args), "read": read(args),
		"exact": m.exact, "default": m.stored, "discarded": m.discarded,
	}[name]
	if !ok {
		return fmt.Errorf("there is no probe %q", name)
	}
	r, err := p()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return json.NewEncoder(os.Stdout).Encode(r)
}
