package main

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// wideDelays is the size at which the kernel is held against the core's peak.
	wideDelays = 512
	// kernelTime is how long a probe of a kernel lasts.
	kernelTime = 100 * time.Millisecond
)

// repeated returns a probe that calls step, which returns its work, on one core.
func repeated(isa kernel.ISA, step func() float64) probe {
	return func() (r reading, err error) {
		before := kernel.Active()
		if err := kernel.Use(isa); err != nil {
			return r, err
		}
		for start := time.Now(); r.Seconds < kernelTime.Seconds(); r.Seconds = time.Since(start).Seconds() {
			r.Work += step()
		}
		return r, kernel.Use(before)
	}
}

// summer returns a function that adds a batch to its lag sums.
func summer(delays int) func() {
	x, hi, lo := signal(batch+delays, 1), make([]float64, delays+1), make([]float64, delays+1)
	return func() { kernel.LagSums(hi, lo, x[:batch], x) }
}

func lagSums(isa kernel.ISA, delays int) probe {
	sum := summer(delays)
	return repeated(isa, func() float64 { sum(); return batch })
}

// instructions counts the arithmetic that the lag sums cannot do without.
func instructions(isa kernel.ISA) probe {
	sum := summer(wideDelays)
	return repeated(isa, func() float64 { sum(); return kernel.LagSumsInstructions(batch, wideDelays+1) })
}

func peak(isa kernel.ISA) probe {
	return repeated(isa, func() float64 { return float64(kernel.Spin(4000)) })
}

// lagSumsByFFT takes a block as long as a session's.
func lagSumsByFFT(isa kernel.ISA, delays int) probe {
	const rows = 2 * batch
	x, hi, lo := signal(rows+delays, 1), make([]float64, delays+1), make([]float64, delays+1)
	plan, work := dsp.NewAutocorrelation(rows, delays+1), new(dsp.Operand)
	return repeated(isa, func() float64 {
		if !plan.Sums(hi, lo, x, work) {
			return 0
		}
		return rows
	})
}

// transforms returns probes of our real FFT and of gonum's.
func transforms(isa kernel.ISA) (ours, theirs probe) {
	x, spectrum, peer := signal(batch, 1), make([]complex128, batch/2+1), fourier.NewFFT(batch)
	ours = repeated(isa, func() float64 {
		dsp.RealFFT(spectrum, x)
		return batch
	})
	theirs = repeated(isa, func() float64 {
		peer.Coefficients(spectrum, x)
		return batch
	})
	return ours, theirs
}

// kernels prints the kernels in use against their twins, the core's peak and gonum.
func (m meter) kernels() error {
	isa := kernel.Active()
	fft, gonumFFT := transforms(isa)
	r, err := m.byTurns(lagSums(isa, delays), lagSums(kernel.Portable, delays), lagSumsByFFT(isa, delays),
		instructions(isa), peak(isa), fft, gonumFFT)
	if err != nil {
		return err
	}
	printRatioHeader()
	printRatio(fmt.Sprintf("direct lag sums, %d delays, %s", delays, isa), r[0], "portable Go", r[1])
	printRatio("the same by FFT", r[2], "direct", r[0])
	if isa != kernel.Portable {
		printRatio(fmt.Sprintf("instructions of direct sums, %d delays", wideDelays), r[3], "the core's peak", r[4])
	}
	printRatio(fmt.Sprintf("real FFT of %d points", batch), r[5], "gonum", r[6])
	return m.factorisations()
}
