package main

import (
	"fmt"
	"time"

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

// kernels prints each vector kernel against its portable twin and the core's peak.
func (m meter) kernels() error {
	overPortable := map[kernel.ISA]float64{kernel.AVX2: 5, kernel.AVX512: 10}
	ofPeak := map[kernel.ISA]float64{kernel.Active(): 0.7} // for the set in use
	printRatioHeader()
	for _, isa := range kernel.Available()[1:] {
		r, err := m.byTurns(lagSums(isa, delays), lagSums(kernel.Portable, delays), instructions(isa), peak(isa))
		if err != nil {
			return err
		}
		printRatio(fmt.Sprintf("%s lag sums, %d delays, samples", isa, delays), r[0], "the portable twin", r[1], overPortable[isa])
		printRatio(fmt.Sprintf("%s lag sums, %d delays, instructions", isa, wideDelays), r[2], "the core's peak", r[3], ofPeak[isa])
	}
	return nil
}
