package dmd

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, rows, columns int) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
	return a
}

func product(a *mat.Dense, v []complex128) []complex128 {
	out := make([]complex128, a.RawMatrix().Rows)
	for i := range out {
		for j, z := range v {
			out[i] += complex(a.At(i, j), 0) * z
		}
	}
	return out
}

func scaled(z complex128, v []complex128) []complex128 {
	return cmplxs.ScaleTo(make([]complex128, len(v)), z, v)
}

// checkIdentities holds every mode against its definitions.
func checkIdentities(t *testing.T, d *Decomposition, x, y *mat.Dense) {
	t.Helper()
	small := func(what string, e float64) {
		t.Helper()
		if !(math.Abs(e) < 1e-11) {
			t.Errorf("%s is off by %g", what, e)
		}
	}
	rows, columns := x.Dims()
	expansion, count := make([]float64, rows), 0
	for k := range d.Modes {
		m := &d.Modes[k]
		v, chi := d.Filter(m), d.ProjectedMode(m)
		exact, err := d.ExactMode(m)
		if err != nil {
			t.Fatal(err)
		}
		small("‖χ‖ = 1", cmplxs.Norm(chi, 2)-1)
		small("χ = X·v", cmplxs.Distance(chi, product(x, v), 2))
		small("λ·exact = Y·v", cmplxs.Distance(scaled(m.Value, exact), product(y, v), 2))
		small("the residual", cmplxs.Distance(product(y, v), scaled(m.Value, chi), 2)-m.Residual)
		small("χ*·Y·v = λ", cmplx.Abs(cmplxs.Dot(chi, product(y, v))-m.Value))
		small("the value at a row", cmplx.Abs(d.Evaluate(x.RawRowView(3))[k]-chi[3]))
		for j := range d.Modes {
			var overlap complex128
			for i, z := range product(x, d.Dual(&d.Modes[j])) {
				overlap += z * chi[i]
			}
			if j == k {
				overlap--
			}
			small("duality", cmplx.Abs(overlap))
		}
		parts := 1
		if imag(m.Value) > 0 {
			parts = 2
		}
		for i, z := range chi {
			expansion[i] += float64(parts) * real(d.Weight(m, 1)*z)
		}
		count += parts
	}
	if count != d.Rank {
		t.Errorf("%d eigenvalues at rank %d", count, d.Rank)
	}
	if d.Rank == columns {
		small("the expansion of a column", floats.Distance(expansion, mat.Col(nil, 1, x), 2))
	}
}

func TestDefiningIdentities(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, rank := range []int{0, 1, 4} {
		x, y := random(rng, 30, 9), random(rng, 30, 9)
		d, err := Exact(x, y, Truncation{Rank: rank})
		if err != nil {
			t.Fatal(err)
		}
		checkIdentities(t, d, x, y)
	}
	h := Observables{random(rng, 30, 6), random(rng, 30, 4)}
	x, y := h.Pair()
	for _, algorithm := range []func(Observables, Truncation) (*Decomposition, error){Companion, SVDEnhanced} {
		d, err := algorithm(h, Truncation{})
		if err != nil {
			t.Fatal(err)
		}
		checkIdentities(t, d, x, y)
		var fit, misfit mat.Dense
		if err := fit.Solve(x, y); err != nil {
			t.Fatal(err)
		}
		misfit.Mul(x, &fit)
		if want := floats.Distance(mat.Col(nil, 4, &misfit), mat.Col(nil, 4, y), 2); math.Abs(d.Unexplained(4)-want) > 1e-12 {
			t.Errorf("%g is unexplained, want %g", d.Unexplained(4), want)
		}
	}
}

func TestTruncation(t *testing.T) {
	values := []float64{1e3, 1, 1e-10, 9e-11, 9e-12}
	for truncation, want := range map[Truncation]int{{}: 4, {Threshold: 1e-10}: 3, {Rank: 2}: 2, {Threshold: 2, Rank: 2}: 1, {Threshold: 1e4}: 0} {
		if got := truncation.keep(values); got != want {
			t.Errorf("%+v keeps %d, want %d", truncation, got, want)
		}
	}
}

func TestFactors(t *testing.T) {
	row := func(values ...float64) *mat.Dense { return mat.NewDense(1, len(values), values) }
	h := Observables{row(0, 0), row(7, 2), row(1, -8), row(4, 0)}
	for scaling, want := range map[Scaling][]float64{Equal: {1, 1, 0.25, 0.5}, Printed: {1, 1, 4, 2}, Unscaled: {1, 1, 1, 1}} {
		if got := h.Factors(scaling); !slices.Equal(got, want) {
			t.Errorf("scaling %d gives %v, want %v", scaling, got, want)
		}
	}
}

func TestZeroEigenvalueHasNoExactMode(t *testing.T) {
	d, err := Exact(mat.NewDense(2, 1, []float64{1, 0}), mat.NewDense(2, 1, []float64{0, 1}), Truncation{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := d.ExactMode(&d.Modes[0]); !errors.Is(err, ErrZeroEigenvalue) {
		t.Errorf("the error is %v", err)
	}
}

func TestPOD(t *testing.T) {
	values, coordinates, err := POD(mat.NewDense(3, 3, []float64{0, -6, 0, 2, 0, 0, 0, 0, 0}), 4, 5)
	if err != nil || !floats.EqualApprox(values, []float64{3, 1}, 1e-15) || len(coordinates) != 2 ||
		!floats.EqualApprox(slices.Concat(coordinates...), []float64{0, 1, 0, 1, 0, 0}, 1e-15) {
		t.Errorf("the POD is %v and %v, with the error %v", values, coordinates, err)
	}
}
