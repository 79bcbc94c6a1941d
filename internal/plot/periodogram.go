package plot

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// A periodogram is a one-sided density of one run, with no averaging. It is noisy, but it
// parts peaks that the averaged density joins.
type periodogram struct {
	// power has a value every spacing, from frequency 0. resolution is 1 over the run's length.
	power               []float64
	spacing, resolution float64
}

// newPeriodogram returns that of a channel's longest retained run, summed over its series
// as GatherDensity does. It is empty if there are too few samples.
func newPeriodogram(s *pb.Spectrum, recent *pb.GetRecentSamplesResponse, channel int) (p periodogram) {
	// So slight a taper keeps a blow at the start of the record.
	const fewest, tapered = 16, 0.02
	var longest *pb.Run
	for _, run := range recent.GetRuns() {
		if len(run.GetValues()) >= len(longest.GetValues()) {
			longest = run
		}
	}
	count, share := summed(s)
	for i := range count {
		x := column(longest, 0, FirstSeries(s, channel)+i, len(recent.GetChannels())).values
		if len(x) < fewest {
			return p
		}
		floats.AddConst(-floats.Sum(x)/float64(len(x)), x)
		padded := make([]float64, 2<<bits.Len(uint(len(x)-1)))
		copy(padded, window.Tukey{Alpha: tapered}.Transform(x))
		bins := make([]complex128, len(padded)/2+1)
		dsp.RealFFT(bins, padded)
		if i == 0 {
			step := recent.GetStep()
			p = periodogram{make([]float64, len(bins)), 1 / (step * float64(len(padded))), 1 / (step * float64(len(x)))}
		}
		scale := share * 2 * recent.GetStep() / (float64(len(x)) * (1 - 5*tapered/8))
		for k, z := range bins {
			p.power[k] += scale * math.Pow(math.Hypot(real(z), imag(z)), 2)
		}
	}
	return p
}
