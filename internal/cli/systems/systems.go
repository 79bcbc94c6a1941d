// Package systems generates the samples of small systems whose spectra are
// known. The same system and options always give the same samples.
package systems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// A System describes a built-in system.
type System struct {
	Name string
	// Description is one line.
	Description string
	Channels    []string
	// Dimensions are those of a snapshot, where the samples are a field and have no channels.
	Dimensions []int
	// Step is the time between samples, in seconds.
	Step float64
	// Samples is a length of record that shows the system well.
	Samples int
	// Modes are the true leading oscillations, largest first; chaos has none.
	Modes []Mode
	// BasicFrequencies are those of its limit cycle or torus, in Hz.
	BasicFrequencies []float64
	// Start is the default initial state, where one can be chosen.
	Start []float64

	// source returns the function that writes each next sample.
	source func(start []float64, random *rand.Rand) func(sample []float64)
}

// A Mode is a true oscillation.
type Mode struct {
	// Frequency is arg λ / 2πΔt, in Hz.
	Frequency    float64
	DampingRatio float64
	// Amplitude is that of the steady tone of equal power in the first channel,
	// or 0 where it has no formula.
	Amplitude float64
}

// Options choose among a system's records.
type Options struct {
	// Seed picks the noise, the phases or the chaotic trajectory.
	Seed uint64
	// Start replaces System.Start.
	Start []float64
	// Noise is the deviation of white noise added to every value, on top of any
	// that belongs to the system.
	Noise float64
}

// maxStart bounds an initial state, to what the integrator follows quickly.
const maxStart = 100

// All returns the built-in systems.
func All() []System { return []System{VanDerPol(), Torus(), Ambient(), Lorenz(), Wake()} }

// Names returns the names of All.
func Names() []string {
	var names []string
	for _, s := range All() {
		names = append(names, s.Name)
	}
	return names
}

// Lookup returns the system of that name.
func Lookup(name string) (System, error) {
	for _, s := range All() {
		if strings.EqualFold(s.Name, name) {
			return s, nil
		}
	}
	return System{}, fmt.Errorf("there is no system %q: use one of %s", name, strings.Join(Names(), ", "))
}

// A Generator gives one record, from time 0 and without end.
type Generator struct {
	width int
	next  func(sample []float64)
	noise float64
	hiss  *rand.Rand
}

// New starts a record.
func (s System) New(o Options) (*Generator, error) {
	start := s.Start
	switch {
	case !(o.Noise >= 0 && o.Noise <= math.MaxFloat64):
		return nil, fmt.Errorf("the noise is %g: give a deviation, zero or above", o.Noise)
	case len(o.Start) > 0 && len(start) == 0:
		return nil, fmt.Errorf("%s takes no start: choose its record by the seed", s.Name)
	case len(o.Start) > 0 && len(o.Start) != len(start):
		return nil, fmt.Errorf("%s starts from %d numbers, such as %v", s.Name, len(start), start)
	case len(o.Start) > 0:
		start = o.Start
	}
	for _, v := range start {
		if !(math.Abs(v) <= maxStart) {
			return nil, fmt.Errorf("the start holds %g: give numbers up to %d in size", v, maxStart)
		}
	}
	width := max(len(s.Channels), 1)
	for _, side := range s.Dimensions {
		width *= side
	}
	next := s.source(start, rand.New(rand.NewPCG(o.Seed, 1)))
	return &Generator{width, next, o.Noise, rand.New(rand.NewPCG(o.Seed, 2))}, nil
}

// Next returns the next count samples, each with one value a channel.
func (g *Generator) Next(count int) []float64 {
	values := make([]float64, count*g.width)
	for k := range count {
		g.next(values[k*g.width:][:g.width])
	}
	if g.noise > 0 {
		for i := range values {
			values[i] += g.noise * g.hiss.NormFloat64()
		}
	}
	return values
}
