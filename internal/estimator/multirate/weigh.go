package multirate

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// analyse returns the candidates in the rung's band, each kept or with the reason
// that it is not.
func (v *view) analyse() ([]*candidate, error) {
	poles, moving, err := v.poles()
	if err != nil {
		return nil, err
	}
	if whole := *v; v.cutAtBlows(poles) {
		struck, sweep, err := v.poles()
		if err != nil {
			return nil, err
		}
		if v.ringDown(struck) != nil {
			poles, moving = struck, sweep
		} else {
			*v = whole // the cuts were where a steady line came, went or jumped
		}
	}
	var found []fittedLine
	var rest *lines.Periodogram
	if len(v.record) > 0 && v.config.SingleRate && !v.archived {
		if v.fit, err = v.exponentials(poles); err != nil {
			return nil, err
		}
		found = v.measure(lines.NewPeriodogram(v.fit.Residual, true))
		poles = slices.DeleteFunc(poles, func(p pole) bool {
			return slices.ContainsFunc(v.fit.Exponents, func(s complex128) bool {
				return cmplx.Abs(s-p.Exponent) < max(v.bin()/2, math.Abs(real(s))/2, 3*p.AngleError)
			})
		})
	} else if len(v.record) > 0 && !v.config.SingleRate {
		if v.fit, err = v.exponentials(poles); err != nil {
			return nil, err
		}
		var tapered *lines.Periodogram
		// The deepest rung also gives the trend, which any line left in would tilt.
		v.fit, tapered, err = lines.Search(v.fit, lines.DynamicRange, func(angle float64) bool { return v.deepest || v.owns(angle, seam) })
		if err != nil {
			return nil, err
		}
		if v.deepest && len(v.fit.Exponents) == 0 && !slices.ContainsFunc(poles, func(p pole) bool { return p.reason == "" && p.Angle() > 0 }) {
			if v.fit, tapered, err = lines.SearchCrowd(v.fit, tapered); err != nil {
				return nil, err
			}
		}
		if found = v.measure(tapered); v.archived {
			found = v.follow(found)
		}
		if len(poles) > 0 {
			rest = lines.NewPeriodogram(v.fit.Residual, false)
		}
	}

	var all []*candidate
	for _, p := range poles {
		if !v.near(p.Exponent, p.GrowthError) {
			continue
		}
		if rest != nil && v.isFitted(p) {
			continue
		}
		if p.reason == "" && rest != nil {
			v.weigh(p, found, rest)
		}
		if p.reason == "" {
			v.aim(p)
			// An undamped line that is there for only part of the record has come or gone.
			p.Drifting = p.Drifting || p.presence < 0.6 && p.decay()*v.samples*p.presence < 1
		}
		all = append(all, p.candidate)
	}
	for _, l := range found {
		all = append(all, l.candidate)
	}
	if moving != nil {
		all = append(all, moving)
	}
	return all, nil
}

// isFitted reports whether a pole is itself one of the fit's steady lines or
// transients, and so no candidate of its own.
func (v *view) isFitted(p pole) bool {
	return slices.ContainsFunc(v.fit.Exponents, func(s complex128) bool {
		distance := math.Hypot(real(s-p.Exponent), imag(s-p.Exponent))
		if v.archived {
			return distance < 1e-2*v.bin() && p.decay()*v.samples < 1
		}
		return distance < 1e-2*v.bin()
	})
}

// weigh decides between a pole and the lines near it.
//
// A pole with real damping is a Lorentzian peak, whose skirts stay in the residual
// when lines are fitted to its top. Steady lines that the delays do not resolve
// also give a damped pole, but leave no skirts.
func (v *view) weigh(p pole, found []fittedLine, rest *lines.Periodogram) {
	k, amplitude := p.strongest()
	decay, bin := p.decay(), v.bin()
	var near []fittedLine
	for _, l := range found {
		if math.Abs(l.Angle()-p.Angle()) < 3*math.Abs(p.Growth())+3*p.AngleError+4*bin+l.wander {
			near = append(near, l)
		}
	}
	if slices.ContainsFunc(near, func(l fittedLine) bool {
		return l.wander > decay && l.swing < 0.25 && 1.5*cmplx.Abs(l.Amplitudes[k]) > amplitude
	}) {
		p.reason = partOfSweep
		return
	}
	recent := !v.archived || p.presence > 0.6 // the samples at hand speak for the whole
	lorentzian := func(angle float64) float64 {
		peak := func(at float64) float64 {
			return amplitude * amplitude / 2 * decay / (decay*decay + 2*(1-math.Cos(angle-at)))
		}
		if p.Angle() == 0 || p.Angle() == math.Pi {
			return 4 * peak(p.Angle())
		}
		return peak(p.Angle()) + peak(-p.Angle())
	}
	faint := decay > 0 && p.presence > 0.25 && rest.Ratio(k, p.Angle(), max(decay, 2*bin), lorentzian) > 3

	if angle := p.Angle(); recent && p.presence > 0.25 && angle > 0 && decay > 0.08*angle &&
		rest.Mean(k, angle, max(decay/2, 4*bin)) < 1.25*rest.Mean(k, angle-min(3*decay, 0.6*angle), max(decay, 4*bin)) && len(near) == 0 {
		p.reason = noPeak
		return
	}
	if decay*v.samples < 1 || decay < 2*p.GrowthError {
		reach := max(2*math.Abs(p.Growth()), 3*p.AngleError, 2*bin)
		switch {
		case len(near) > 0:
			p.reason = partOfLines
		case p.Growth()*v.samples > 1 && p.Growth() > 2*p.GrowthError && !v.archived:
			p.reason = doesNotFit
		case recent && rest.Mean(k, p.Angle(), reach)*4*reach/math.Pi < 0.4*amplitude*amplitude:
			p.reason = partOfLines
		case recent && faint && decay > 4*bin:
			p.reason = tooFaint
		case rest.Hump(k, p.Angle(), max(2*math.Abs(p.Growth()), 2*bin)):
			// It is a young resonance, or a line that is there for part of the record.
		case !v.archived && (p.Angle() == 0 || p.Angle() > 4*bin):
			p.reason = tooFaint // or the periodogram would have shown it
		}
		return
	}
	if !recent {
		return
	}

	if rest.Ratio(k, p.Angle(), max(3*decay, 6*bin), lorentzian) < 0.25 {
		p.reason = partOfLines
		return
	}
	if faint {
		p.reason = tooFaint
		return
	}

	// A line under the peak is its own only if it is too high for chance.
	count := len(near)
	near = slices.DeleteFunc(near, func(l fittedLine) bool {
		share := lines.Power(p.Amplitudes[l.component]) / (amplitude * amplitude)
		return l.kind == transient || l.height > 16*share*lorentzian(l.Angle()) || v.archived && l.unsteadiness == 0 && l.Half.Error > 0
	})
	// With the lines that stand taken out, the pole's power must still be there.
	reach := max(2*decay, 2*bin)
	left := rest.Mean(k, p.Angle(), reach) * 4 * reach / math.Pi
	for _, l := range near {
		left += lines.Power(l.Amplitudes[k])
	}
	if len(near) < count && left < 0.25*amplitude*amplitude {
		p.reason = partOfLines
		return
	}
	// Noise drives a resonance's amplitude up and down. A peak of constant amplitude
	// is broad because its phase wanders.
	if len(near) > 0 && near[0].envelope != nil && near[0].swing < 0.25 && near[0].unsteadiness > 0 {
		p.reason, near = partOfLines, near[1:]
	} else if stretches := int(min(256, 3*decay*float64(v.record.Span()), p.Angle()/bin/2)); stretches >= 24 {
		e := lines.Demodulate(v.fit.Residual[len(v.record)-1], p.Angle(), stretches)
		if len(near) > 0 {
			e = lines.Demodulate(v.record[len(v.record)-1], p.Angle(), stretches)
		}
		if len(e.Stretches) >= 24 && e.Kurtosis(k) < 1.05 {
			p.wander = max(p.wander, 2*decay)
		}
	}
	for _, l := range near {
		l.reason = partOfBroad
	}
}
