package multirate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// cutAtBlows makes each ring-down of a struck system a trajectory of its own, and
// reports whether there was a blow to cut at.
//
// One or two blows do not average away as noise does: left among the rows, they
// bias the damping by the share of the last ring-down that they fall on.
func (v *view) cutAtBlows(poles []pole) bool {
	const order, block, mostBlows = 24, 16, 30
	lead := v.ringDown(poles)
	if v.archived || v.config.SingleRate || lead == nil || len(v.runs) > mostBlows {
		return false
	}
	k, _ := lead.strongest()
	errorTaps := v.predictionError(k, order)
	if errorTaps == nil {
		return false
	}

	var pieces []run
	blows := 0
	for _, r := range v.runs {
		if start := v.onset(r.values[k], lead.Angle()); start > 0 {
			r = r.between(r.first+int64(start), r.end())
			blows++
		}
		x := r.values[k]
		surprise := make([]float64, max(len(x)-order, 0)/block)
		for t := range len(surprise) * block {
			surprise[t/block] += math.Pow(kernel.Dot(errorTaps, x[t:]), 2)
		}
		from := r.first
		for b := 0; b+8 < len(surprise); b++ {
			// A blow stands far above the blocks around it, beyond those that it smears into.
			calm := max(slices.Max(surprise[b+4:b+8]), 1e-18)
			if b > 3 {
				calm = max(calm, slices.Max(surprise[max(b-7, 0):b-3]))
			}
			if surprise[b] < 10*calm {
				continue
			}
			if end := r.first + int64(b*block); end-from > 4*block {
				pieces = append(pieces, r.between(from, end))
			}
			for peak := surprise[b]; b+8 < len(surprise) && surprise[b] > max(4*calm, 1e-6*peak); b++ {
				peak = max(peak, surprise[b])
			}
			from = r.first + int64(b*block+order) // the first sample that is no surprise
			blows++
		}
		pieces = append(pieces, r.between(from, r.end()))
	}
	if blows == 0 || blows > mostBlows || 2*samplesIn(pieces) < samplesIn(v.runs) {
		return false
	}
	for i := range pieces[:len(pieces)-1] {
		pieces[i].trajectory = -1 - int64(i)
	}
	cut := *v
	if cut.runs = pieces; !cut.holdRows() {
		return false
	}
	*v = cut
	return true
}

// ringDown returns the largest pole if it oscillates and decays within the record.
func (v *view) ringDown(poles []pole) *candidate {
	at := slices.IndexFunc(poles, func(p pole) bool { return p.reason == "" })
	if at < 0 || poles[at].Angle() == 0 || poles[at].decay()*v.samples < 1 {
		return nil
	}
	return poles[at].candidate
}

// onset returns where a ring-down of some angle starts, if x is quiet up to a blow
// in its first half, and otherwise 0.
func (v *view) onset(x []float64, angle float64) int {
	largest := kernel.MaxAbs(x)
	loud := slices.IndexFunc(x, func(value float64) bool { return math.Abs(value) > largest/4 })
	period := int(min(2*math.Pi/angle, float64(len(x)))) + 1
	quiet := loud - period/16 - 1 // a sine takes 1/25 of a period to get that loud
	if quiet < max(period/8, 2) || loud > len(x)/2 || kernel.Dot(x[:quiet], x) > 0.004*largest*largest*float64(quiet) {
		return 0
	}
	start := loud + period/8
	if v.level > 0 {
		start += taps / factor / 4 // the filter smears the blow
	}
	if start > len(x)/2 || kernel.MaxAbs(x[loud:min(start+period, len(x))]) < largest/2 {
		return 0
	}
	return start
}

// predictionError returns the taps that give the error of predicting a component
// from its last few samples, or nil.
func (v *view) predictionError(component, order int) []float64 {
	var alone []run
	for _, r := range v.runs {
		alone = append(alone, run{r.first, r.trajectory, r.values[component : component+1]})
	}
	if rowsIn(alone, order+1) < 10*order {
		return nil
	}
	rows := newHeldRows(alone, order+1)
	gram := rows.gram(0, len(rows.parts()))
	last := mat.NewDense(order+1, 1, nil)
	last.Set(order, 0, 1)
	for i := range order + 1 {
		gram.Set(i, i, gram.At(i, i)*(1+1e-9))
	}
	r, err := linalg.Cholesky(gram)
	if err != nil {
		return nil
	}
	last.Scale(r.At(order, order), last)
	solved, err := linalg.SolveUpper(r, last)
	if err != nil {
		return nil
	}
	return mat.Col(nil, 0, solved)
}
