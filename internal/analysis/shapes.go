package analysis

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// MaxShapeValues bounds modes × points in one answer, so that it fits a message.
const MaxShapeValues = 1 << 23

// A Shape is the API's ModeShape.
type Shape struct {
	Mode Mode
	// Re and Im have a value for each channel or point. The largest is 1, and a masked one NaN.
	Re, Im       []float64
	Scale        complex128
	Collinearity float64
}

// Dimensions returns those of a shape: a snapshot's, or the number of channels.
func (r *Result) Dimensions() []int {
	if r.Spectrum.Field != nil {
		return r.Spectrum.Field.Dimensions
	}
	return []int{len(r.Spectrum.Channels)}
}

// pickAll returns the places of the chosen modes.
func (r *Result) pickAll(choices []Choice) ([]int, error) {
	var places []int
	for _, choice := range choices {
		i, err := r.pick(choice)
		if err != nil {
			return nil, err
		}
		places = append(places, i)
	}
	return places, nil
}

// Shapes returns those of the chosen modes or, with no choice, of every oscillation.
func (r *Result) Shapes(choices []Choice) ([]Shape, error) {
	if err := r.ready(); err != nil {
		return nil, err
	}
	places, err := r.pickAll(choices)
	if err != nil {
		return nil, err
	}
	for i := range r.Spectrum.Modes {
		if len(choices) == 0 && r.Spectrum.Modes[i].oscillates() {
			places = append(places, i)
		}
	}
	if points := r.view.settings.Width() / r.view.settings.parts(); len(places) > MaxShapeValues/points {
		return nil, refusal.New(ErrLimit, "%s of %s are too much for one answer: pick at most %d at a time",
			phrase.Count(len(places), "shape"), phrase.Count(points, "point"), MaxShapeValues/points)
	}
	shapes := make([]Shape, len(places))
	for k, i := range places {
		shapes[k] = newShape(r.view.expand(r.terms[i].weights, false))
		shapes[k].Mode = r.Spectrum.Modes[i]
	}
	return shapes, nil
}

// expand returns the complex number at each channel or point that has these weights in the
// series. With mean, a field gets the mean that was set apart from them.
func (v view) expand(weights []complex128, mean bool) []complex128 {
	values := weights
	if v.reduction != nil {
		re, im := make([]float64, len(weights)), make([]float64, len(weights))
		for j, z := range weights {
			re[j], im[j] = real(z), imag(z)
		}
		re, im = v.reduction.Expand(re, mean), v.reduction.Expand(im, false)
		values = make([]complex128, len(re))
		for i := range values {
			values[i] = complex(re[i], im[i])
		}
	}
	if v.settings.Complex {
		return pair(values)
	}
	return values
}

func newShape(values []complex128) Shape {
	at := largest(values)
	s := Shape{Re: make([]float64, len(values)), Im: make([]float64, len(values)), Scale: values[at]}
	size, turn := cmplx.Abs(s.Scale), cmplx.Rect(1, -cmplx.Phase(s.Scale))
	if !(size > 0) {
		size, turn, s.Scale = 1, 1, 0
	}
	var square complex128
	var power float64
	for i, z := range values {
		z *= turn
		s.Re[i], s.Im[i] = real(z)/size, imag(z)/size
		if z := complex(s.Re[i], s.Im[i]); !math.IsNaN(real(z)) {
			square, power = square+z*z, power+real(z)*real(z)+imag(z)*imag(z)
		}
	}
	if power > 0 {
		s.Re[at], s.Im[at] = 1, 0
		s.Collinearity = min(math.Pow(cmplx.Abs(square)/power, 2), 1)
	}
	return s
}
