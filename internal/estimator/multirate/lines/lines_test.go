package lines

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func trajectory(n int, f func(t float64) float64) Trajectory {
	r := Trajectory{Mask: make([]float64, n), Values: [][]float64{make([]float64, n)}}
	for t := range n {
		r.Mask[t], r.Values[0][t] = 1, f(float64(t))
	}
	return r
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.12g, want %.12g ± %g", what, got, want, within)
	}
}

func TestPeriodogramScale(t *testing.T) {
	e := rand.New(rand.NewPCG(1, 2)).NormFloat64
	for _, taper := range []bool{false, true} {
		p := NewPeriodogram(Record{trajectory(8192, func(t float64) float64 { return 5*math.Cos(math.Pi/8*t) + 2*e() })}, taper)
		near(t, "the mean height of the noise", p.Mean(0, 2, 1), 4, 0.3)
		near(t, "its floor", p.Floor(0, 1, 3), 4, 0.4)
		near(t, "the tone's height over that of its amplitude", p.Mean(0, math.Pi/8, 1e-9)/p.Height(5), 1, 0.05)
	}
}

func TestFitRecoversExponentialsAcrossAHole(t *testing.T) {
	want := []complex128{-0.002 + 0.4i, 0.001 + 1.3i}
	r := trajectory(1000, func(t float64) float64 {
		return 7 - 0.01*t + 3*math.Exp(-0.002*t)*math.Cos(0.4*t+1) + math.Exp(0.001*t)*math.Cos(1.3*t)
	})
	clear(r.Mask[300:420])
	clear(r.Values[0][300:420])
	f, err := NewFit(Record{r}, []complex128{0.401i, 1.299i}, 20)
	if err != nil {
		t.Fatal(err)
	}
	for j, s := range want {
		near(t, "an exponent's error", cmplx.Abs(f.Exponents[j]-s), 0, 1e-12)
	}
	near(t, "the first amplitude's error", cmplx.Abs(f.At(0, 0, 0)[0]-cmplx.Rect(3, 1)), 0, 1e-9)
	level, slope := f.Trend(0, 0, 100)
	near(t, "the level", level, 6, 1e-9)
	near(t, "the slope", slope, -0.01, 1e-12)
}

func TestSearchFindsAWeakLineAtTheCramerRaoError(t *testing.T) {
	const n, noise = 4000, 0.01
	e := rand.New(rand.NewPCG(3, 4)).NormFloat64
	f, err := NewFit(Record{trajectory(n, func(t float64) float64 { return math.Cos(0.5*t) + 0.01*math.Cos(0.53*t) + noise*e() })}, nil, 0)
	if err == nil {
		f, _, err = Search(f, DynamicRange, func(float64) bool { return true })
	}
	if err != nil || len(f.Exponents) != 2 {
		t.Fatal(f.Exponents, err)
	}
	bound := math.Sqrt(24*noise*noise/(n*n*n)) / 0.01
	_, angleError, _ := f.Errors(1, []float64{noise * noise})
	near(t, "the weak line's angle", imag(f.Exponents[1]), 0.53, 4*bound)
	near(t, "its error over the bound", angleError/bound, 1, 0.1)
}

func follow(start float64, n int, f func(t float64) float64) *Follower {
	x, follower, block := trajectory(n, f).Values[0], NewFollower(start), [][]float64{make([]float64, Block)}
	for end := Block; end <= n; end += Hop {
		Taper(block[0], x[end-Block:end])
		follower.Add(float64(end)-(Block+1)/2.0, block, 0)
	}
	return follower
}

func TestFollowerTunesItselfAndStaysBounded(t *testing.T) {
	e := follow(0.9001, 400_000, func(t float64) float64 { return 3 + 2*math.Cos(0.9*t+1) }).Envelope(0)
	if n := len(e.Stretches); n < mostStretches/2 || n > mostStretches {
		t.Errorf("%d stretches", n)
	}
	r := e.Read()
	near(t, "the angle", imag(r.Exponent), 0.9, 1e-9)
	near(t, "the last amplitude's error", cmplx.Abs(r.Final[0]-cmplx.Rect(2, 0.9*r.FinalTime+1)), 0, 2e-3)
}

func TestEnvelopeTellsWanderFromFading(t *testing.T) {
	const n = 20_000
	e := rand.New(rand.NewPCG(5, 6)).NormFloat64
	read := func(f func(t float64) float64) Reading {
		return Demodulate(trajectory(n, func(t float64) float64 { return f(t) + 0.1*e() }), 1, 32).Read()
	}
	if r := read(math.Cos); r.Unsteadiness != 0 {
		t.Errorf("a steady line: %+v", r)
	}
	// The angle runs over 2e-4, of which the middles of eight parts span three quarters.
	wandering := read(func(t float64) float64 { return math.Cos(t + 1e-4*(t-n/2)*(t-n/2)/n) })
	near(t, "the wander", wandering.Wander, 1.5e-4, 2e-5)
	if r := read(func(t float64) float64 { return math.Cos(t) / (1 + math.Exp((t-n/2)/500)) }); r.Wander != 0 || r.Swing < 0.9 || !r.Fades {
		t.Errorf("a line that stops: %+v", r)
	}
}
