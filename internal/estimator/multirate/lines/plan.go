package lines

import "gonum.org/v1/gonum/dsp/fourier"

// A plan is a transform with its buffers.
type plan struct {
	*fourier.FFT
	in, window []float64
	out        []complex128
}

// plans holds a few idle plans of each size, by its logarithm. A sync.Pool would lose
// them to the collections that every solve causes.
var plans = func() (all [18]chan *plan) {
	for i := range all {
		all[i] = make(chan *plan, 4)
	}
	return all
}()

// borrow returns a plan of size 2^order, and the function that gives it back.
func borrow(order int) (*plan, func()) {
	var idle chan *plan
	if order < len(plans) {
		idle = plans[order]
	}
	var p *plan
	select {
	case p = <-idle:
	default:
		size := 1 << order
		p = &plan{fourier.NewFFT(size), make([]float64, size), make([]float64, size/2), make([]complex128, size/2+1)}
	}
	return p, func() {
		select {
		case idle <- p:
		default:
		}
	}
}
