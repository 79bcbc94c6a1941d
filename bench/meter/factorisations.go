package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// order is the rank in the paper's Table 2.
const order = 347

// once returns a probe of one call.
func once(f func() (ok bool)) probe {
	return func() (reading, error) {
		start := time.Now()
		if !f() {
			return reading{}, errors.New("a factorisation failed")
		}
		return reading{Seconds: time.Since(start).Seconds(), Work: 1}, nil
	}
}

// factorisations prints the rows of our SVD and eigenproblem against gonum's, all with their vectors.
func (m meter) factorisations() error {
	a, random := mat.NewDense(order, order, nil), rand.New(rand.NewPCG(1, 2))
	a.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, a)
	r, err := m.byTurns(
		once(func() bool {
			_, _, _, err := linalg.SVD(a)
			return err == nil
		}),
		once(func() bool { return new(mat.SVD).Factorize(a, mat.SVDThin) }),
		once(func() bool {
			e, err := linalg.Eigen(a)
			return err == nil && e.Right(0) != nil
		}),
		once(func() bool { return new(mat.Eigen).Factorize(a, mat.EigenRight) }))
	if err != nil {
		return err
	}
	printRatio(fmt.Sprint("SVDs of order ", order), r[0], "gonum", r[1])
	printRatio(fmt.Sprint("eigenproblems of order ", order), r[2], "gonum", r[3])
	return nil
}
