package multirate

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// earshot is how far in angle a follower's blocks hear another line.
const earshot = 4 * 2 * math.Pi / lines.Block

// A followed is a follower's envelope over the span, and what it says.
type followed struct {
	follower *lines.Follower
	envelope lines.Envelope
	reading  lines.Reading
	line     int // the line of the history that it is tuned to, or −1
}

// follow replaces what the history says of lines by what their followers say of the
// whole span, and adds lines that the history alone does not show.
func (v *view) follow(found []fittedLine) []fittedLine {
	held, taken := len(found), make([]bool, len(found))
	for _, f := range v.readFollowers(found) {
		r, at := f.reading, f.line
		if w, ok := f.follower.Wandering(v.first); ok && r.Misfit > 0.3 {
			w.Amend(&r)
			at = nearest(found[:held], imag(r.Exponent), r.Wander+lines.Resolution*v.bin())
		}
		c := v.fromEnvelope(&f.envelope, r)
		for k, scale := range v.scales {
			if scale > 0 {
				c.Amplitudes[k], c.final[k], c.AmplitudeErrors[k] = c.Amplitudes[k]/complex(scale, 0), c.final[k]/complex(scale, 0), c.AmplitudeErrors[k]/scale
			}
		}
		switch {
		case at >= 0 && (math.Pi-found[at].Angle())*f.envelope.Stretches[0].Count < math.Pi:
			taken[at] = true // its stretches cannot tell it from its image beyond π
		case at >= 0 && !taken[at] && (at == f.line || r.Swing < 0.25):
			if r.Unsteadiness > 0 { // the newest samples say more of what comes next
				c.final, c.finalTime = found[at].final, found[at].finalTime
			}
			found[at].candidate, taken[at] = c, true
		case nearest(found, c.Angle(), earshot) >= 0:
			// It hears that line, and no other.
		case r.Unsteadiness == 0 && r.Error*(r.FinalTime-r.FirstTime) < 0.3, r.Unsteadiness == 1 && r.Swing < 0.25:
			k, _ := c.strongest()
			found = append(found, fittedLine{c, k, 0})
		}
	}
	for i, l := range found[:held] {
		if !taken[i] {
			l.Half = estimator.Reading{} // until it has been followed for longer
		}
		if slices.ContainsFunc(found, func(m fittedLine) bool {
			_, own := l.strongest()
			_, other := m.strongest()
			return m.unsteadiness == 1 && other > own && math.Abs(m.Angle()-l.Angle()) < 2*m.wander+8*v.bin()
		}) {
			l.reason = partOfSweep
		}
	}
	return found
}

// nearest returns the index of the line nearest to an angle, or −1 if none is within reach.
func nearest(found []fittedLine, angle, reach float64) int {
	at := -1
	for i, l := range found {
		if distance := math.Abs(l.Angle() - angle); distance < reach {
			at, reach = i, distance
		}
	}
	return at
}

// readFollowers reads the followers, oldest first, each free of what the steady
// lines near it leak into its stretches.
func (v *view) readFollowers(found []fittedLine) []followed {
	var all []followed
	envelope := func(f *lines.Follower) lines.Envelope { return f.Envelope(v.first + lines.Hop/2) }
	for _, f := range v.followers {
		e, at := envelope(f), nearest(found, f.Angle(), v.bin())
		if len(e.Stretches) >= 2*lines.FewestStretches && (at < 0 || !slices.ContainsFunc(all, func(g followed) bool { return g.line == at })) {
			all = append(all, followed{f, e, e.Read(), at})
		}
	}
	for range 3 {
		for i := range all {
			f, leaks := &all[i], false
			f.envelope = envelope(f.follower)
			for _, g := range all {
				if f.line >= 0 && g.line >= 0 && g.line != f.line && found[g.line].unsteadiness < 0.05 && math.Abs(g.follower.Angle()-f.follower.Angle()) < 4*earshot {
					f.envelope.Subtract(g.reading)
					leaks = true
				}
			}
			if leaks {
				f.reading = f.envelope.Read()
			}
		}
	}
	return all
}
