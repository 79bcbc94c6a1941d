package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/tracking"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

const (
	// MaxTrackSpans bounds the spans that one question has solved.
	MaxTrackSpans = 10_000
	// minTrackSteps is the shortest span.
	minTrackSteps = 8
	// sameMode is the share of its frequency by which a track may lie from its mode.
	sameMode = 0.05
)

// A TrackPoint is the API's message of that name.
type TrackPoint struct {
	Time, Span                float64
	Frequency, FrequencyError float64
	DampingRatio, Amplitude   float64

	// evidence is the χ² of the amplitudes against none.
	evidence float64
}

// A ModeTrack follows one oscillation through time, oldest point first.
type ModeTrack struct {
	ID     uint32
	Points []TrackPoint
}

// StoredTracks returns the series against time that is kept of the whole stream.
func (r *Result) StoredTracks() []ModeTrack {
	if !r.longRun.hasDensity() {
		return nil
	}
	step, scale := r.Spectrum.Step, 1.0
	if r.view.reduction != nil {
		scale = r.view.perPoint()
	}
	low, high := r.view.settings.band()
	var tracks []ModeTrack
	for _, spans := range r.longRun.cascade.Series() {
		seen := make([][]TrackPoint, len(spans))
		for i, s := range spans {
			for _, p := range s.Peaks {
				if f := r.signed(frequency(p.Angle, step)); low <= f && f <= high {
					seen[i] = append(seen[i], TrackPoint{
						Time: r.timeOf(s.Middle), Span: float64(s.Last-s.First+1) * step, Frequency: f, FrequencyError: frequency(p.AngleError, step),
						DampingRatio: p.Decay / math.Hypot(p.Decay, p.Angle), Amplitude: scale * p.Amplitude,
					})
				}
			}
		}
		tracks = append(tracks, link(seen)...)
	}
	return r.named(tracks)
}

// signed gives the frequency of a peak in real series the sign of the largest mode there.
func (r *Result) signed(f float64) float64 {
	for _, m := range r.Spectrum.Modes {
		if math.Abs(math.Abs(m.Frequency)-f) <= sameMode*f {
			return math.Copysign(f, m.Frequency)
		}
	}
	return f
}

// Spans are stretches of the retained history, each to be solved alone. They are safe
// for concurrent use.
type Spans struct {
	result *Result
	steps  int
	starts []spanStart
}

type spanStart struct{ run, at int }

// Spans lays spans of a length in time over the retained history, one every so often
// or, with 0, overlapping by half. None crosses the end of a run.
func (r *Result) Spans(length, every float64) (*Spans, error) {
	step, longest := r.Spectrum.Step, 0
	for _, t := range r.history {
		longest = max(longest, t.len())
	}
	switch {
	case !(length > 0 && every >= 0 && every <= math.MaxFloat64):
		return nil, refusal.New(ErrInvalid, "the span is %g, every %g: give times above zero", length, every)
	case longest == 0:
		return nil, refusal.New(ErrPrecondition, "there are too few samples: send some first")
	case math.Round(length/step) < minTrackSteps:
		return nil, refusal.New(ErrInvalid, "a span of %g is under %d steps of %g: it is a time, so give one that holds several periods", length, minTrackSteps, step)
	case math.Round(length/step) > float64(longest):
		return nil, refusal.New(ErrPrecondition, "a span of %g is longer than any run that is retained: give at most %g", length, float64(longest)*step)
	}
	s := &Spans{result: r, steps: int(math.Round(length / step))}
	hop := max(cmp.Or(every, length/2)/step, 1)
	for run, t := range r.history {
		for k := 0.0; math.Round(k*hop)+float64(s.steps) <= float64(t.len()); k++ {
			if len(s.starts) == MaxTrackSpans {
				return nil, refusal.New(ErrLimit, "a span every %g makes more than the limit of %s: take them less often",
					hop*step, phrase.Count(MaxTrackSpans, "span"))
			}
			s.starts = append(s.starts, spanStart{run, int(math.Round(k * hop))})
		}
	}
	return s, nil
}

// Len returns the number of spans.
func (s *Spans) Len() int { return len(s.starts) }

// Memory returns the most bytes that solving one takes.
func (s *Spans) Memory() int64 { return s.settings().Memory() }

// settings are those of the session that solves one span, and forgets none of it.
func (s *Spans) settings() Settings {
	settings := s.result.settings
	settings.Step, settings.StartTime, settings.Window, settings.HalfLife, settings.History = new(s.result.Spectrum.Step), 0, 0, 0, 1
	return settings
}

// Solve returns the oscillations in one span, largest first.
func (s *Spans) Solve(i int) ([]TrackPoint, error) {
	r, start := s.result, s.starts[i]
	own, err := New(s.settings())
	if err != nil {
		return nil, err
	}
	own.regular.modesOnly = true
	var part track
	for _, x := range r.history[start.run].channels {
		part.channels = append(part.channels, x[start.at:start.at+s.steps])
	}
	own.Append(Batch{Values: part.run().Values})
	result, err := own.solve(r.view)
	if err != nil {
		return nil, err
	}
	step, found := r.Spectrum.Step, &result.Spectrum
	if found.Verdict == estimator.WarmingUp && len(found.Modes) == 0 {
		return nil, refusal.New(ErrPrecondition, "a span of %s is too short for method %v: give one of %g or more",
			phrase.Count(s.steps, "sample"), found.Method, float64(int64(s.steps)+found.SamplesNeeded)*step)
	}
	var points []TrackPoint
	for _, m := range found.oscillations() {
		points = append(points, TrackPoint{
			Time: r.history[start.run].start + (float64(start.at)+float64(s.steps-1)/2)*step, Span: float64(s.steps) * step,
			Frequency: m.Frequency, FrequencyError: m.FrequencyError, DampingRatio: m.DampingRatio, Amplitude: m.amplitude(), evidence: m.evidence(),
		})
	}
	return points, nil
}

// evidence returns the largest χ² of a channel's amplitude, which is infinite if it has no error.
func (m *Mode) evidence() (chiSquare float64) {
	for c, a := range m.Amplitudes {
		if a > 0 {
			sigmas := a / m.AmplitudeErrors[c]
			chiSquare = max(chiSquare, sigmas*sigmas)
		}
	}
	return chiSquare
}

// Link joins what Solve found in every span into tracks, largest first.
//
// Each solve takes noise for a mode now and then, so among hundreds some will. A track that is
// rare must therefore stand out as one peak would among all the frequencies of all the spans.
func (s *Spans) Link(seen [][]TrackPoint) []ModeTrack {
	const rare, price = 32, 8
	chance := 2 * (math.Log(float64(s.steps)*float64(len(seen))) + price)
	return s.result.named(slices.DeleteFunc(link(seen), func(t ModeTrack) bool {
		return len(t.Points) <= len(seen)/rare && !slices.ContainsFunc(t.Points, func(p TrackPoint) bool { return p.evidence > chance })
	}))
}

// link follows the oscillations from span to span.
func link(seen [][]TrackPoint) []ModeTrack {
	var identities tracking.Identities
	var tracks []ModeTrack
	for _, points := range seen {
		var sightings []tracking.Sighting
		var span float64
		for _, p := range points {
			omega := 2 * math.Pi * p.Frequency
			sightings = append(sightings, tracking.Sighting{
				Exponent: complex(-p.DampingRatio*math.Abs(omega), omega), Error: 2 * math.Pi * p.FrequencyError, Size: p.Amplitude,
			})
			span = p.Span
		}
		for i, id := range identities.Assign(sightings, span) {
			for len(tracks) < int(id) {
				tracks = append(tracks, ModeTrack{})
			}
			tracks[id-1].Points = append(tracks[id-1].Points, points[i])
		}
	}
	return tracks
}

// centre returns a track's mean frequency and the root of its energy over time.
func (t *ModeTrack) centre() (f, size float64) {
	for _, p := range t.Points {
		f += p.Frequency / float64(len(t.Points))
		size = math.Hypot(size, p.Amplitude*math.Sqrt(p.Span))
	}
	return f, size
}

// named sorts tracks, largest first. Each takes the id of the spectrum's largest mode
// that lies on it and is still free, or else a new one.
func (r *Result) named(tracks []ModeTrack) []ModeTrack {
	type measured struct {
		ModeTrack
		f, size float64
	}
	all := make([]measured, len(tracks))
	for i, t := range tracks {
		all[i].ModeTrack = t
		all[i].f, all[i].size = t.centre()
	}
	slices.SortStableFunc(all, func(a, b measured) int { return cmp.Compare(b.size, a.size) })
	var last uint32
	for _, m := range r.Spectrum.Modes {
		last = max(last, m.ID)
	}
	free := r.Spectrum.oscillations()
	for i, t := range all {
		// A mode nearer to another track is that one's.
		at := slices.IndexFunc(free, func(m *Mode) bool {
			miss := math.Abs(m.Frequency - t.f)
			return miss <= sameMode*math.Abs(t.f) && !slices.ContainsFunc(all[i+1:], func(o measured) bool {
				return o.size > t.size/10 && math.Abs(m.Frequency-o.f) < miss
			})
		})
		if at >= 0 {
			t.ID = free[at].ID
			free = slices.Delete(free, at, at+1)
		} else {
			last++
			t.ID = last
		}
		tracks[i] = t.ModeTrack
	}
	return tracks
}
