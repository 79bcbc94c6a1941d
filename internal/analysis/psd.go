package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/koopstream/koopstream/internal/analysis/density"
	"github.com/koopstream/koopstream/internal/estimator"
)

// A Density is a one-sided power spectral density, with one value a frequency in each list.
type Density struct {
	Frequencies, Densities []float64
	// Lows and Highs are the edges of a 95% band.
	Lows, Highs []float64
	Models      []float64
}

// Density returns that of the channel at this place, over the whole stream.
func (r *Result) Density(channel int) (*Density, error) {
	d := new(Density)
	if err := r.checkChannel(channel); err != nil || !r.longRun.hasDensity() {
		return d, err
	}
	step := r.Spectrum.Step
	oneSided := func(x float64) float64 { return min(2*step*x, math.MaxFloat64) }
	var freedom, low, high float64
	for _, p := range r.longRun.cascade.Estimate(channel, r.densityModel(channel)) {
		if p.Freedom != freedom {
			law := distuv.ChiSquared{K: p.Freedom}
			freedom, low, high = p.Freedom, p.Freedom/law.Quantile(0.975), p.Freedom/law.Quantile(0.025)
		}
		d.Frequencies = append(d.Frequencies, frequency(p.Angle, step))
		d.Densities = append(d.Densities, oneSided(p.Density))
		d.Lows = append(d.Lows, oneSided(low*p.Density))
		d.Highs = append(d.Highs, oneSided(high*p.Density))
		d.Models = append(d.Models, oneSided(p.Model))
	}
	return d, nil
}

func (r *Result) densityModel(channel int) density.Model {
	var m density.Model
	continuum := r.estimate.Continuum
	if continuum != nil {
		m.Continuum = func(angle float64) float64 { return continuum(channel, angle) }
	}
	for _, l := range r.estimate.Lines {
		line := density.Line{Angle: l.Angle(), Variance: lineVariance(&l, channel)}
		if l.Kind != estimator.Sustained {
			line.Decay = math.Abs(l.Growth())
		}
		if continuum == nil || l.Kind != estimator.Resonance {
			m.Lines = append(m.Lines, line)
		}
	}
	return m
}
