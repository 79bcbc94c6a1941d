package compat

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"google.golang.org/protobuf/proto"

	"github.com/koopstream/koopstream/sdk"
)

const (
	step = 0.01
	// logged is how many of a session's samples came after its last checkpoint.
	logged = 100
	// quantum is the resolution of the samples, which lets the files pack well.
	quantum = 1.0 / 32
)

// A component is a tone, or with a decay rate a resonance that noise drives.
type component struct{ frequency, decay, amplitude float64 }

var (
	tones     = []component{{7.3, 0, 2}, {18.61, 0, 0.8}}
	slowTones = []component{{7.3, 0, 2}, {0.613, 0, 0.8}}
	resonance = []component{{11.2, 1.4, 2}}
	mixture   = []component{{7.3, 0, 2}, {15.2, 1.4, 1.5}}
)

// A record is the input of one stored session. Records may be added for a new
// format; one that has been stored never changes.
type record struct {
	name       string
	components []component
	channels   int
	samples    int
	settings   *sdk.Settings // but for the channels and the step
	timed      bool          // it carries times, with gaps both short and long
	runLength  int           // of each trajectory, or 0 for one
	// Every record is exported. These say where else it is kept.
	inFolder, inJetStream bool
}

var records = []record{
	{name: "auto-tones-short", components: tones, channels: 1, samples: 3000, inFolder: true, inJetStream: true},
	{name: "auto-tones-long", components: slowTones, channels: 1, samples: 90_000},
	{name: "auto-resonance-short", components: resonance, channels: 1, samples: 8000, inFolder: true},
	{name: "auto-resonance-long", components: resonance, channels: 1, samples: 60_000},
	{name: "auto-12-short", components: mixture, channels: 12, samples: 2000, inFolder: true},
	{name: "auto-12-long", components: mixture, channels: 12, samples: 36_000},
	{name: "auto-window", components: tones, channels: 1, samples: 30_000, settings: &sdk.Settings{Window: 200}, inFolder: true},
	{name: "auto-half-life", components: tones, channels: 1, samples: 6000, settings: &sdk.Settings{HalfLife: 10}, inFolder: true},
	{name: "auto-gaps", components: tones, channels: 1, samples: 5000, timed: true, inFolder: true},
	{name: "auto-runs", components: tones, channels: 2, samples: 4000, runLength: 1500, inFolder: true},
	{name: "subspace", components: resonance, channels: 1, samples: 24_000, settings: &sdk.Settings{Method: sdk.MethodSubspace, Delays: []uint32{32}}, inFolder: true},
	{name: "exact-12", components: tones, channels: 12, samples: 3000, settings: paper(sdk.MethodExact, 4, &sdk.Settings{Rank: 5}), inFolder: true},
	{name: "exact-stride-gaps", components: tones, channels: 1, samples: 20_000, timed: true, settings: paper(sdk.MethodExact, 24, &sdk.Settings{Rank: 5, Stride: 3}), inFolder: true, inJetStream: true},
	{name: "exact-half-life", components: tones, channels: 1, samples: 8000, settings: paper(sdk.MethodExact, 32, &sdk.Settings{Rank: 5, HalfLife: 5}), inFolder: true},
	{name: "svd-window-runs", components: tones, channels: 2, samples: 8000, runLength: 1700, settings: paper(sdk.MethodSVD, 16, &sdk.Settings{Rank: 5, Window: 40}), inFolder: true},
	{name: "companion", components: tones, channels: 1, samples: 5000, settings: paper(sdk.MethodCompanion, 24, &sdk.Settings{}), inFolder: true},
	// From format 2 on.
	{name: "auto-40", components: tones, channels: 40, samples: 600},
	{name: "auto-complex-band", components: tones, channels: 2, samples: 3000, settings: &sdk.Settings{Complex: true, MinFrequency: new(1.0), MeanTolerance: 0.05}, inFolder: true},
	{name: "auto-field", components: tones, channels: 48, samples: 500, settings: &sdk.Settings{Dimensions: []uint32{6, 8}, Directions: 8}, inFolder: true},
}

func paper(method sdk.Method, delays uint32, s *sdk.Settings) *sdk.Settings {
	s.Method, s.Delays, s.History = method, []uint32{delays}, 512
	return s
}

// complete returns the settings with which the session is created.
func (r record) complete() *sdk.Settings {
	s := &sdk.Settings{TimeUnit: "s"}
	proto.Merge(s, r.settings)
	for c := range r.channels {
		s.Channels = append(s.Channels, fmt.Sprint("x", c+1))
	}
	if len(s.Dimensions) > 0 {
		s.Channels = s.Channels[:1]
	}
	if !r.timed {
		s.Step = new(step)
	}
	return s
}

// batches returns the samples from from up to to, which may pass r.samples.
func (r record) batches(from, to int) []sdk.Batch {
	seed := fnv.New64a()
	seed.Write([]byte(r.name))
	random := rand.New(rand.NewPCG(seed.Sum64(), 0))
	states := make([]complex128, len(r.components))
	var batches []sdk.Batch
	for k, slot := 0, 0; k < to; slot++ {
		fresh := slot == 0 || r.runLength > 0 && k%r.runLength == 0
		for i, c := range r.components {
			states[i] = c.advance(states[i], fresh, random)
		}
		if r.timed && (slot%700 > 697 || slot%2900 > 2780) {
			continue
		}
		row := r.observe(states, random)
		if k == from || k > from && fresh {
			batches = append(batches, sdk.Batch{NewRun: fresh && k > 0})
		}
		if k >= from {
			b := &batches[len(batches)-1]
			b.Values = append(b.Values, row...)
			if r.timed {
				b.Times = append(b.Times, step*float64(slot))
			}
		}
		k++
	}
	return batches
}

// advance returns the component's next complex amplitude, whose mean square is 1.
func (c component) advance(z complex128, fresh bool, random *rand.Rand) complex128 {
	if fresh {
		return cmplx.Rect(1, 2*math.Pi*random.Float64())
	}
	radius := math.Exp(-c.decay * step)
	drive := math.Sqrt((1 - radius*radius) / 2)
	return z*cmplx.Rect(radius, 2*math.Pi*c.frequency*step) + complex(drive*random.NormFloat64(), drive*random.NormFloat64())
}

// observe returns one sample: in each channel a mean, every component at a gain
// and a phase of its own, and white noise.
func (r record) observe(states []complex128, random *rand.Rand) []float64 {
	row := make([]float64, r.channels)
	for channel := range row {
		x := 1 + 0.2*random.NormFloat64()
		for i, c := range r.components {
			place := float64(channel * (i + 1))
			x += c.amplitude * real(states[i]*cmplx.Rect(0.7+0.3*math.Cos(place), 0.9*place))
		}
		row[channel] = quantum * math.Round(x/quantum)
	}
	return row
}
