package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

const batch = 4096

// fastest times each function once an iteration, in turn, and returns the shortest time of each
// in seconds. Ratios of these hold even on a busy machine.
func fastest(b *testing.B, fs ...func()) []float64 {
	best := make([]float64, len(fs))
	for b.Loop() {
		for i, f := range fs {
			start := time.Now()
			f()
			if d := time.Since(start).Seconds(); best[i] == 0 || d < best[i] {
				best[i] = d
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	return best
}

// BenchmarkLagSums gives each set's rate, its ratio to the portable twin, and its share of the
// core's peak vector instruction rate.
func BenchmarkLagSums(b *testing.B) {
	for _, delays := range []int{2, 8, 32, 128, 256, 512} {
		y := noise(rand.New(rand.NewPCG(1, 1)), batch+delays)
		hi, lo := make([]float64, delays+1), make([]float64, delays+1)
		b.Run(fmt.Sprint("delays=", delays), func(b *testing.B) {
			eachISA(b, func(b *testing.B) {
				isa, spun := Active(), 0
				t := fastest(b,
					func() { use(b, Portable); LagSums(hi, lo, y[:batch], y); use(b, isa) },
					func() { spun = Spin(4000) },
					func() { LagSums(hi, lo, y[:batch], y) })
				b.ReportMetric(batch/t[2]/1e6, "Msamples/s")
				if spun > 0 {
					peak := float64(spun) / t[1]
					b.ReportMetric(t[0]/t[2], "x-portable")
					b.ReportMetric(peak/1e9, "peak-Ginstr/s")
					b.ReportMetric(100*LagSumsInstructions(batch, len(hi))/t[2]/peak, "%peak")
				}
			})
		})
	}
}

func BenchmarkIngest(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	x, taps, dst := noise(r, batch+81), noise(r, 81), make([]float64, batch/4)
	eachISA(b, func(b *testing.B) {
		t := fastest(b, func() { Decimate(dst, x, taps, 4) }, func() { MaxAbs(x[:batch]) })
		b.ReportMetric(batch/t[0]/1e6, "Decimate-Msamples/s")
		b.ReportMetric(batch/t[1]/1e6, "MaxAbs-Msamples/s")
	})
}
