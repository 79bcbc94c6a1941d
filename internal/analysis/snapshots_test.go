package analysis

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
)

// A wave is shape·exp(exponent·t) at each point, or the real part of that.
type wave struct {
	exponent complex128
	shape    []complex128
}

func newWave(random *rand.Rand, points int, frequency, growth, rms float64) wave {
	w := wave{complex(growth, 2*math.Pi*frequency), make([]complex128, points)}
	for p := range w.shape {
		w.shape[p] = complex(random.NormFloat64(), random.NormFloat64())
	}
	cmplxs.ScaleReal(rms*math.Sqrt(float64(points))/cmplxs.Norm(w.shape, 2), w.shape)
	return w
}

func (w wave) frequency() float64 { return imag(w.exponent) / (2 * math.Pi) }

// superpose returns the samples from up to to of some waves.
func superpose(from, to int, isComplex bool, waves ...wave) []float64 {
	var values []float64
	for k := from; k < to; k++ {
		sum := make([]complex128, len(waves[0].shape))
		for _, w := range waves {
			cmplxs.AddScaled(sum, cmplx.Exp(w.exponent*complex(float64(k)*step, 0)), w.shape)
		}
		for _, z := range sum {
			values = append(values, real(z))
			if isComplex {
				values = append(values, imag(z))
			}
		}
	}
	return values
}

func noisy(random *rand.Rand, sigma float64, values []float64) []float64 {
	for i := range values {
		values[i] += sigma * random.NormFloat64()
	}
	return values
}

func fieldSettings(method Method, dimensions ...int) Settings {
	return Settings{Dimensions: dimensions, Step: new(step), Method: method}
}

// shapeNear returns the mode that is nearest a frequency, and its shape in the samples' unit.
func shapeNear(r *Result, frequency float64) (Mode, []complex128) {
	s := must(r.Shapes([]Choice{{Near: &frequency}}))[0]
	values := cmplxs.Complex(make([]complex128, len(s.Re)), s.Re, s.Im)
	cmplxs.Scale(s.Scale, values)
	return s.Mode, values
}

// assurance returns the modal assurance criterion of two shapes.
func assurance(a, b []complex128) float64 {
	return math.Pow(cmplx.Abs(cmplxs.Dot(a, b))/cmplxs.Norm(a, 2)/cmplxs.Norm(b, 2), 2)
}

func allSamples(c *Reconstruction) (values []float64) {
	for k := range c.Steps {
		values = c.AppendSample(values, k)
	}
	return values
}

func nearAll(t *testing.T, what string, got, want []float64, within float64) {
	t.Helper()
	near(t, what+"'s length", float64(len(got)), float64(len(want)), 0)
	for i := range want {
		if !math.IsNaN(want[i]) || !math.IsNaN(got[i]) {
			near(t, what, got[i], want[i], within)
		}
	}
}

func TestAFieldGivesItsModesShapesAndSamples(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		for _, isComplex := range []bool{false, true} {
			random := rand.New(rand.NewPCG(1, 1))
			const points = 30 * 20
			waves := []wave{newWave(random, points, 7, 0, 2), newWave(random, points, 17.3, -0.4, 1), newWave(random, points, 0, 0, 5)}
			if isComplex {
				waves = append(waves, newWave(random, points, -7, 0, 0.3), newWave(random, points, -29, 0, 0.2))
			}
			settings := fieldSettings(method, 30, 20)
			settings.Complex, settings.StartTime = isComplex, 3
			r := solve(t, settings, Batch{Values: superpose(0, 300, isComplex, waves...)})
			near(t, "the oscillations", float64(len(must(r.Shapes(nil)))), float64(len(waves)-1), 0)
			for _, w := range slices.Delete(slices.Clone(waves), 2, 3) {
				mode, shape := shapeNear(r, w.frequency())
				near(t, "the frequency", mode.Frequency, w.frequency(), 1e-7)
				near(t, "the growth", mode.GrowthRate, real(w.exponent), 1e-6)
				near(t, "the shape's assurance", assurance(shape, w.shape), 1, 1e-9)
				nearAngle(t, "the shape's phase", cmplx.Phase(cmplxs.Dot(w.shape, shape)), imag(w.exponent)*(r.Spectrum.PhaseTime-3), 1e-5)
				near(t, "the rms amplitude", mode.Amplitudes[0], cmplxs.Norm(shape, 2)/math.Sqrt(points), 1e-9)
			}
			nearAll(t, "the reconstruction", allSamples(must(r.Reconstruct(nil, new(3.0), 0))), superpose(0, 300, isComplex, waves...), 1e-4)
			one := must(r.Reconstruct([]Choice{{Near: new(17.3)}}, new(3.5), 4))
			nearAll(t, "one mode", allSamples(one), superpose(50, 54, isComplex, waves[1]), 1e-4)
			ahead := must(r.Continuation(5))
			near(t, "the forecast's start", ahead.StartTime, 6, 1e-12)
			nearAll(t, "the forecast", allSamples(ahead), superpose(300, 305, isComplex, waves...), 1e-4)
		}
	})
}

// The twin is Algorithm 3 on the whole matrix of noisy snapshots, in gonum.
func TestThePapersMethodOnAFieldIsAlgorithm3(t *testing.T) {
	const points, snapshots, rank = 400, 60, 7
	random := rand.New(rand.NewPCG(2, 2))
	values := noisy(random, 0.3, superpose(0, snapshots, false,
		newWave(random, points, 7, 0, 2), newWave(random, points, 11, -1, 1), newWave(random, points, 23, 0.5, 1), newWave(random, points, 0, 0, 3)))
	all := mat.DenseCopyOf(mat.NewDense(snapshots, points, values).T())
	var svd mat.SVD
	var u, v, operator mat.Dense
	svd.Factorize(all.Slice(0, points, 0, snapshots-1), mat.SVDThin)
	svd.UTo(&u)
	svd.VTo(&v)
	inverse := svd.Values(nil)[:rank]
	for i := range inverse {
		inverse[i] = 1 / inverse[i]
	}
	operator.Product(u.Slice(0, points, 0, rank).T(), all.Slice(0, points, 1, snapshots), v.Slice(0, snapshots-1, 0, rank), mat.NewDiagDense(rank, inverse))
	var eigen mat.Eigen
	var vectors mat.CDense
	eigen.Factorize(&operator, mat.EigenRight)
	eigen.VectorsTo(&vectors)

	settings := fieldSettings(Exact, points)
	settings.Rank = rank
	r := solve(t, settings, Batch{Values: values})
	for k, lambda := range eigen.Values(nil) {
		if imag(lambda) < 0 {
			continue
		}
		want := make([]complex128, points)
		for p := range want {
			for j := range rank {
				want[p] += complex(u.At(p, j), 0) * vectors.At(j, k)
			}
		}
		mode, shape := shapeNear(r, cmplx.Phase(lambda)/(2*math.Pi*step))
		near(t, "λ's error", cmplx.Abs(mode.Eigenvalue-lambda), 0, 1e-12)
		near(t, "the shape's assurance", assurance(shape, want), 1, 1e-12)
	}
}

func TestNoiseInAFieldIsDroppedAndAddsNoAmplitude(t *testing.T) {
	const points, sigma = 3000, 1.5
	random := rand.New(rand.NewPCG(3, 3))
	strong, weak := newWave(random, points, 7, 0, 1), newWave(random, points, 17.3, 0, 0.3)
	s := solve(t, fieldSettings(Auto, points), Batch{Values: noisy(random, sigma, superpose(0, 300, false, strong, weak))}).Spectrum
	near(t, "the oscillations", float64(len(s.oscillations())), 2, 0)
	near(t, "the weak frequency", s.Modes[1].Frequency, 17.3, 4*s.Modes[1].FrequencyError)
	// A fit at each point would give √(0.3² + 4σ²/300) = 0.346.
	near(t, "the weak amplitude", s.Modes[1].Amplitudes[0], 0.3, 0.02)
	signal := (1 + 0.3*0.3) / 2
	near(t, "the share dropped", s.Field.DroppedEnergy, sigma*sigma/(sigma*sigma+signal), 0.02)
	near(t, "the share explained", s.Explained, signal/(sigma*sigma+signal), 0.02)
}

func TestAFieldKeepsItsClock(t *testing.T) {
	const points = 50
	w := newWave(rand.New(rand.NewPCG(4, 4)), points, 7, 0, 1)
	settings := fieldSettings(Exact, points)
	settings.History, settings.StartTime = 100, 1

	t.Run("beyond its history", func(t *testing.T) {
		s := solve(t, settings, Batch{Values: superpose(0, 450, false, w)}).Spectrum
		near(t, "the samples", float64(s.Samples), 450, 0)
		near(t, "the start", s.StartTime, 1+350*step, 1e-12)
		if !slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "newest 100 snapshots") }) {
			t.Errorf("the warnings are %q", s.Warnings)
		}
	})
	t.Run("over runs", func(t *testing.T) {
		s := solve(t, settings, Batch{Values: superpose(0, 90, false, w)}, Batch{Values: superpose(3, 43, false, w), NewRun: true}).Spectrum
		near(t, "the runs", float64(s.Input.Runs), 2, 0)
		near(t, "the start", s.StartTime, 1+30*step, 1e-12)
		near(t, "the end", s.EndTime, 1+39*step, 1e-12)
		near(t, "the frequency", s.Modes[0].Frequency, 7, 1e-9)
	})
	t.Run("with times, a gap and a mask", func(t *testing.T) {
		var batch Batch
		for k := range 200 {
			if snapshot := superpose(k, k+1, false, w); k < 80 || k >= 120 {
				snapshot[9] = math.NaN()
				batch.Values, batch.Times = append(batch.Values, snapshot...), append(batch.Times, float64(k)*step)
			}
		}
		s := must(New(Settings{Dimensions: []int{points}, Method: Exact}))
		s.Append(batch)
		if resent, _ := s.Resent(Batch{Values: batch.Values[:3*points], Times: []float64{198 * step, 199 * step, 200 * step}}); resent != 2 {
			t.Errorf("%d snapshots are taken for resent, want 2", resent)
		}
		r := must(s.Solve())
		mode, shape := shapeNear(r, 7)
		near(t, "the frequency", mode.Frequency, 7, 1e-9)
		if r.Spectrum.Field.MaskedPoints != 1 || r.Spectrum.Input.Gaps != 1 || !cmplx.IsNaN(shape[9]) || cmplx.IsNaN(shape[8]) {
			t.Errorf("the field is %+v, the input %+v, and the shape %v", r.Spectrum.Field, r.Spectrum.Input, shape[8:10])
		}
	})
}

func TestAFieldWithNothingInItHasAVerdict(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		for _, value := range []float64{0, 3, math.NaN()} {
			for _, snapshots := range []int{0, 1, 300} {
				r := solve(t, fieldSettings(method, 4, 5), Batch{Values: slices.Repeat([]float64{value}, 20*snapshots)})
				if s := r.Spectrum; len(s.oscillations()) > 0 || s.Summary == "" || s.Field.DroppedEnergy != 0 || !(s.Explained >= 0) {
					t.Errorf("%d snapshots of %g give %+v", snapshots, value, s)
				}
			}
		}
	})
}

func TestAFieldsSettingsAreStoredAndItsLimitsStated(t *testing.T) {
	settings := must(Settings{Dimensions: []int{3, 4}, Complex: true, MaxFrequency: new(-1.0), Step: new(step)}.Resolve())
	s := must(New(settings))
	s.Append(Batch{Values: noisy(rand.New(rand.NewPCG(5, 5)), 1, make([]float64, 24*150))})
	if restored := must(decode(settings, encode(s))); !bytes.Equal(encode(restored), encode(s)) {
		t.Error("the state changed in storage")
	}
	refused(t, s.Check(Batch{Values: make([]float64, 12)}), ErrInvalid, "has 24")
	if largest := must(fieldSettings(Auto, 2000, 1000).Resolve()); largest.StateMemory() > 1<<30 {
		t.Errorf("the largest field takes %d bytes", largest.StateMemory())
	}
	for _, c := range []struct {
		settings Settings
		kind     error
		words    string
	}{
		{Settings{Dimensions: []int{2000, 1001}}, ErrLimit, "2000000"},
		{Settings{Dimensions: []int{1 << 31, 1 << 31, 4}}, ErrLimit, "2000000"},
		{Settings{Dimensions: []int{1001, 1000}, Complex: true}, ErrLimit, "2002000 values"},
		{Settings{Dimensions: []int{5, 0}}, ErrInvalid, "1 or more"},
		{Settings{Dimensions: slices.Repeat([]int{1}, 9)}, ErrLimit, "9 dimensions"},
		{Settings{Dimensions: []int{2_000_000}, Directions: 200}, ErrLimit, "fewer directions"},
		{Settings{Dimensions: []int{5000}, Directions: 2000}, ErrLimit, "1024"},
		{Settings{Dimensions: []int{5000}, History: 1 << 20}, ErrLimit, "retain fewer"},
		{Settings{Dimensions: []int{5000}, Method: Exact, Delays: []int{500}}, ErrLimit, "128 directions at 500 delays"},
		{Settings{Dimensions: []int{2}, Channels: []string{"a", "b"}}, ErrInvalid, "one name"},
		{Settings{Channels: []string{"a"}, Directions: 5}, ErrInvalid, "only a field"},
		{Settings{Channels: []string{"a"}, Complex: true}, ErrInvalid, "pairs"},
		{Settings{Channels: []string{"a"}, MinFrequency: new(2.0), MaxFrequency: new(1.0)}, ErrInvalid, "lower frequency first"},
		{Settings{Channels: []string{"a"}, MinFrequency: new(math.NaN())}, ErrInvalid, "search band"},
		{Settings{Channels: []string{"a"}, MaxFrequency: new(-1.0)}, ErrInvalid, "only complex"},
	} {
		refused(t, errOf(c.settings.Resolve()), c.kind, c.words)
	}
}

func TestAShortFieldKeepsEveryHarmonicAndACrowdedOneHasNotConverged(t *testing.T) {
	harmonics := func(count int, frequency float64, snapshots int) Spectrum {
		random := rand.New(rand.NewPCG(6, 6))
		var waves []wave
		for k := range count {
			waves = append(waves, newWave(random, 200, frequency*float64(k+1), 0, 1/math.Sqrt(float64(k+1))))
		}
		settings := fieldSettings(Auto, 200)
		settings.Directions = 12
		return solve(t, settings, Batch{Values: noisy(random, 1e-3, superpose(0, snapshots, false, waves...))}).Spectrum
	}
	short := harmonics(6, 7.3, 60)
	near(t, "the modes", float64(len(short.Modes)), 6, 0)
	near(t, "the last amplitude", short.Modes[5].Amplitudes[0], 1/math.Sqrt(6), 1e-3)
	if crowded := harmonics(8, 5.3, 120); crowded.Verdict == estimator.Converged || !strings.Contains(strings.Join(crowded.Warnings, ""), "`directions`") {
		t.Errorf("%s %q", crowded.Summary, crowded.Warnings)
	}
}
