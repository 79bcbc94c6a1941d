package lines

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// A follower takes the stream in Hann-tapered blocks that overlap by half. The
// tapers add up to one, so a stretch weighs its samples evenly but for soft
// edges, through which other lines hardly leak.
const (
	Hop   = 512
	Block = 2 * Hop

	mostStretches = 64
)

var hann = func() (w [Block]float64) {
	for i := range w {
		sine := math.Sin(math.Pi * (float64(i) + 0.5) / Block)
		w[i] = sine * sine
	}
	return w
}()

// Taper sets dst to a block with its mean removed and the taper applied.
func Taper(dst, block []float64) {
	mean := kernel.Dot(hann[:], block) / Hop
	for i, w := range &hann {
		dst[i] = w * (block[i] - mean)
	}
}

// A Follower keeps the envelope of one line through a stream of any length, in at
// most 64 stretches that merge in pairs as it grows.
type Follower struct {
	angle     float64
	length    int64 // of a full stretch, in samples
	stretches []followed
	lastTime  float64
	last      []complex128 // the block at lastTime
	re, im    []float64    // the harmonic at angle; not stored
}

// A followed stretch also has what survives when the phase wanders within it.
type followed struct {
	Stretch
	powers []float64    // the blocks' mean squared amplitudes
	turns  []complex128 // mean products of each block with the conjugate of the one before
}

// NewFollower returns a follower of the line near an angle.
func NewFollower(angle float64) *Follower { return &Follower{angle: angle, length: Hop} }

// Angle returns the angle that f is tuned to.
func (f *Follower) Angle() float64 { return f.angle }

// Add takes the tapered block of each channel, whose middle is at the given time.
// With a horizon above zero, what is older than that many samples is forgotten.
func (f *Follower) Add(time float64, blocks [][]float64, horizon float64) {
	if f.re == nil {
		f.re, f.im = make([]float64, Block), make([]float64, Block)
		exponential(f.re, f.im, complex(0, -f.angle), 0)
	}
	s := followed{Stretch: Stretch{Time: time, Count: Hop}}
	toMiddle := times(Turn(f.angle*(Block-1)/2), 2.0/Hop)
	for c, x := range blocks {
		value := toMiddle * complex(kernel.Dot(x, f.re), kernel.Dot(x, f.im))
		var turn complex128
		if f.last != nil && time-f.lastTime == Hop {
			turn = value * cmplx.Conj(f.last[c])
		}
		s.Values, s.powers, s.turns = append(s.Values, value), append(s.powers, Power(value)), append(s.turns, turn)
	}
	f.last, f.lastTime = append(f.last[:0], s.Values...), time

	if n := len(f.stretches); n > 0 {
		if open := &f.stretches[n-1]; open.Count < float64(f.length) && time-open.Time < float64(f.length) {
			open.absorb(s, f.angle)
			return
		}
	}
	f.stretches = append(f.stretches, s)
	for horizon > 0 && f.stretches[0].Time < time-horizon {
		f.stretches = f.stretches[1:]
	}
	if n := len(f.stretches); n%(mostStretches/4) == 1 && n > mostStretches/2 {
		f.retune()
	}
	for len(f.stretches) > mostStretches {
		f.halve()
	}
}

// absorb merges t into s, carrying both phases to their common middle.
func (s *followed) absorb(t followed, angle float64) {
	share := t.Count / (s.Count + t.Count)
	time := s.Time + share*(t.Time-s.Time)
	own, other := times(Turn(angle*(time-s.Time)), 1-share), times(Turn(angle*(time-t.Time)), share)
	for c := range s.Values {
		s.Values[c] = own*s.Values[c] + other*t.Values[c]
		s.powers[c] += share * (t.powers[c] - s.powers[c])
		s.turns[c] += times(t.turns[c]-s.turns[c], share)
	}
	s.Time, s.Count = time, s.Count+t.Count
}

// halve merges neighbours, though never across a hole longer than they are.
func (f *Follower) halve() {
	f.length *= 2
	var merged []followed
	for i := 0; i < len(f.stretches); i++ {
		s := f.stretches[i]
		if i+1 < len(f.stretches) && f.stretches[i+1].Time-s.Time < float64(f.length) {
			i++
			s.absorb(f.stretches[i], f.angle)
		}
		merged = append(merged, s)
	}
	f.stretches = merged
}

// retune moves the angle onto the line, so that ever longer stretches stay coherent.
func (f *Follower) retune() {
	shift := imag(f.Envelope(math.Inf(-1)).combine().scan())
	if angle := f.angle + shift; angle > 0 && angle < math.Pi && shift != 0 {
		f.angle, f.re, f.im = angle, nil, nil
	}
}

// Envelope returns a copy of the stretches from a time on.
func (f *Follower) Envelope(from float64) Envelope {
	e := Envelope{Angle: f.angle}
	for _, s := range f.stretches {
		if s.Time >= from {
			e.Stretches = append(e.Stretches, Stretch{s.Time, s.Count, slices.Clone(s.Values)})
		}
	}
	return e
}

// Subtract takes out of a follower's envelope what another steady line leaks into it.
func (e Envelope) Subtract(other Reading) {
	distance := imag(other.Exponent) - e.Angle
	bins := distance * Block / (2 * math.Pi)
	if math.Abs(bins) > 16 || distance == 0 {
		return
	}
	taper := 0.5
	if math.Abs(bins) != 1 {
		taper = math.Sin(math.Pi*bins) / (math.Pi * bins * (1 - bins*bins))
	}
	for _, s := range e.Stretches {
		gain := taper * math.Sin(distance*s.Count/2) / (s.Count / Hop * math.Sin(distance*Hop/2))
		leak := times(Turn(imag(other.Exponent)*(s.Time-other.FinalTime)), gain)
		for c := range s.Values {
			s.Values[c] -= leak * other.Final[c]
		}
	}
}

// A Wander is a line followed from block to block, without regard to its phase
// over longer times.
type Wander struct {
	// Angles has the angle in each stretch.
	Angles []float64
	// Amplitudes has each channel's root-mean-square amplitude.
	Amplitudes []float64
	// Swing is as in a Reading.
	Swing float64
}

// Wandering returns the wander from a time on. It is false unless the line stands
// well above the noise within a single block.
func (f *Follower) Wandering(from float64) (Wander, bool) {
	channels := len(f.last)
	powers, coherent := make([]float64, channels), make([]float64, channels)
	var count float64
	for _, s := range f.stretches {
		if s.Time < from {
			continue
		}
		count += s.Count
		for c := range channels {
			powers[c] += s.Count * s.powers[c]
			coherent[c] += s.Count * cmplx.Abs(s.turns[c]) / (s.powers[c] + math.SmallestNonzeroFloat64)
		}
	}
	var w Wander
	best := slices.Index(coherent, slices.Max(coherent))
	if count == 0 || best < 0 || coherent[best] < 0.8*count {
		return w, false
	}
	least, most := math.Inf(1), 0.0
	for _, s := range f.stretches {
		if s.Time >= from && s.turns[best] != 0 {
			least, most = min(least, s.powers[best]), max(most, s.powers[best])
			w.Swing = 1 - math.Sqrt(least/most)
			w.Angles = append(w.Angles, f.angle+cmplx.Phase(s.turns[best]*Turn(-f.angle*Hop))/Hop)
		}
	}
	for _, p := range powers {
		w.Amplitudes = append(w.Amplitudes, math.Sqrt(p/count))
	}
	return w, len(w.Angles) >= FewestStretches
}

// Amend replaces what r says of a line that has lost its phase.
func (w Wander) Amend(r *Reading) {
	mean, deviation := stat.MeanStdDev(w.Angles, nil)
	r.Exponent, r.Error = complex(0, mean), deviation/math.Sqrt(parts)
	r.Wander, r.Swing, r.Unsteadiness = slices.Max(w.Angles)-slices.Min(w.Angles), w.Swing, 1
	r.HalfAngle, r.HalfError = stat.Mean(w.Angles[:len(w.Angles)/2], nil), math.Sqrt2*r.Error
	for c, amplitude := range w.Amplitudes {
		r.Amplitudes[c] = cmplx.Rect(amplitude, cmplx.Phase(r.Amplitudes[c]))
		r.AmplitudeErrors[c] = amplitude * w.Swing / parts
	}
}

// Clone returns an independent copy.
func (f *Follower) Clone() *Follower {
	g := *f
	g.last, g.stretches = slices.Clone(f.last), slices.Clone(f.stretches)
	for i, s := range g.stretches {
		g.stretches[i].Values, g.stretches[i].powers, g.stretches[i].turns = slices.Clone(s.Values), slices.Clone(s.powers), slices.Clone(s.turns)
	}
	return &g
}

// Code writes or reads the state of a follower of the given number of channels.
func (f *Follower) Code(c *state.Codec, channels int) {
	c.Float(&f.angle)
	state.Int(c, &f.length)
	c.Float(&f.lastTime)
	state.List(c, &f.last, c.Complex)
	state.List(c, &f.stretches, func(s *followed) {
		c.Float(&s.Time)
		c.Float(&s.Count)
		state.List(c, &s.Values, c.Complex)
		c.Floats(&s.powers)
		state.List(c, &s.turns, c.Complex)
		c.Check(s.Count > 0 && math.Abs(s.Time) < 1<<62 && len(s.Values) == channels && len(s.powers) == channels && len(s.turns) == channels, "a line's stretch")
	})
	c.Check(f.angle > 0 && f.angle < math.Pi && f.length >= Hop && f.length < 1<<60 && len(f.stretches) <= mostStretches &&
		(len(f.last) == channels || f.last == nil && f.stretches == nil), "a followed line")
}
