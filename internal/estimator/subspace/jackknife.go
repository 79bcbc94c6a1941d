package subspace

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A Share is what one part of the rows adds to a pole. With the pole's filters
// held fixed, any set of parts gives λ = Σ shifted / Σ product.
type Share struct {
	rows             float64
	shifted, product complex128
}

// Shares returns each pole's share in the Gram matrix of a part of the rows.
func (s *Solution) Shares(gram *mat.Dense, rows float64) []Share {
	width := 2*s.half + 1
	if s.instruments == nil {
		var padded [][]complex128
		for _, pole := range s.Poles {
			row := make([]complex128, s.channels*width)
			for c := range s.channels {
				copy(row[c*width:], pole.instrument[c*s.half:(c+1)*s.half])
			}
			padded = append(padded, row)
		}
		s.instruments = columns(padded)
	}
	size := s.channels * width
	products := linalg.Mul(gram.Slice(s.half, size, 0, size-s.half-1), s.instruments.Slice(0, size-s.half-1, 0, 2*len(s.Poles)))
	shares := make([]Share, len(s.Poles))
	for j, pole := range s.Poles {
		shares[j].rows = rows
		for i, u := range pole.future {
			now, next := products.RawRowView(i/s.half*width+i%s.half), products.RawRowView(i/s.half*width+i%s.half+1)
			shares[j].product += u * complex(now[2*j], now[2*j+1])
			shares[j].shifted += u * complex(next[2*j], next[2*j+1])
		}
	}
	return shares
}

// A Scatter is what the parts of a record say of a pole. Errors are standard errors.
type Scatter struct {
	GrowthError, AngleError float64
	// AmplitudeError is relative.
	AmplitudeError float64
	// HalfShift is how far the angle of the first half is from that of the whole.
	HalfShift float64
	// Wander is the range of the angle over the quarters of the record, where they
	// disagree by more than the parts within them do.
	Wander float64
	// Presence is the share of the record over which the pole has its power, and
	// Centre the share that comes before the middle of that.
	Presence, Centre float64
}

func sum(shares []Share) (total Share) {
	for _, s := range shares {
		total.rows += s.rows
		total.shifted += s.shifted
		total.product += s.product
	}
	return total
}

// Scatter leaves out each part in turn (the jackknife). It needs two or more.
func (p *Pole) Scatter(shares []Share) Scatter {
	total, n := sum(shares), float64(len(shares))
	shift := func(s Share) complex128 { return cmplx.Log(s.shifted / s.product / (total.shifted / total.product)) }
	var growths, angles, powers, rows []float64
	var squares, centre float64
	for i, s := range shares {
		d := shift(Share{shifted: total.shifted - s.shifted, product: total.product - s.product})
		power := real(s.product/total.product) * total.rows / s.rows
		growths, angles = append(growths, real(d)), append(angles, imag(d))
		powers, rows = append(powers, power), append(rows, s.rows)
		squares += power * power * s.rows / total.rows
		centre += power * power * s.rows / total.rows * (float64(i) + 0.5) / n
	}
	// The second factor widens the errors to those of Student's t with few parts.
	factor := (n - 1) / math.Sqrt(n) * (1 + 1.2/(n-1))
	scatter := Scatter{
		GrowthError:    factor * stat.StdDev(growths, nil),
		AngleError:     factor * stat.StdDev(angles, nil),
		AmplitudeError: stat.StdDev(powers, rows) / (2 * math.Sqrt(n-1)),
		HalfShift:      imag(shift(sum(shares[:len(shares)/2]))),
		Presence:       1 / squares,
		Centre:         centre / squares,
	}

	if slices.ContainsFunc(shares, func(s Share) bool { return real(s.product/total.product) > 0.9 }) {
		// One part holds the pole, so the others say nothing of it. What is left is
		// the share of it that the past does not explain.
		relative := math.Sqrt(max(1/p.explained-1, 1e-16))
		err := relative * max(math.Abs(real(p.Exponent)), float64(len(shares))/total.rows)
		return Scatter{GrowthError: err, AngleError: err, AmplitudeError: relative, Presence: scatter.Presence, Centre: scatter.Centre}
	}

	const quarters = 4
	if len(shares) < 3*quarters {
		return scatter
	}
	var between, within, lowest, highest float64
	for q := range quarters {
		members := shares[q*len(shares)/quarters : (q+1)*len(shares)/quarters]
		angle := imag(shift(sum(members)))
		lowest, highest = min(lowest, angle), max(highest, angle)
		for _, s := range members {
			weight, own := cmplx.Abs(s.product), imag(shift(s))-angle
			between += weight * angle * angle
			within += weight * own * own
		}
	}
	// An F test, at about one false alarm in a thousand.
	if spare := n - quarters; between/(quarters-1) > (5+80/spare)*within/spare {
		scatter.Wander = highest - lowest
	}
	return scatter
}
