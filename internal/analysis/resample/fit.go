package resample

import "math"

// A fit is a straight line of time against position, by least squares. Groups of
// rows share the slope, and each has an intercept of its own. It works on what
// the times leave over a guess of the slope, so that nothing cancels.
type fit struct {
	guess float64
	// The sums of centred products of position u and remainder r, over all
	// groups, and the count of their rows.
	uu, ur, rr, rows float64
	// The open group: its first row, its count, and its means from that row.
	u0, t0, n, meanU, meanR float64
}

// close ends the open group.
func (f *fit) close() { f.n = 0 }

// add puts rows in the open group, but for those whose position is NaN. It
// returns their mean position and time, from the given ones.
func (f *fit) add(positions, times []float64, fromU, fromT float64) (u, t float64) {
	var n, su, sr, uu, ur, rr float64
	for i, p := range positions {
		if math.IsNaN(p) {
			continue
		}
		u := p - fromU
		r := times[i] - fromT - float64(f.guess*u)
		n, su, sr = n+1, su+u, sr+r
		uu, ur, rr = uu+float64(u*u), ur+float64(u*r), rr+float64(r*r)
	}
	if n == 0 {
		return 0, 0
	}
	if f.n == 0 {
		f.u0, f.t0, f.meanU, f.meanR = fromU, fromT, 0, 0
	}
	u, r := su/n, sr/n
	du := fromU - f.u0 + u - f.meanU
	dr := math.FMA(-f.guess, fromU-f.u0, fromT-f.t0) + r - f.meanR
	share := n / (f.n + n)
	weight := f.n * share
	f.uu += uu - float64(su*u) + float64(weight*du*du)
	f.ur += ur - float64(su*r) + float64(weight*du*dr)
	f.rr += rr - float64(sr*r) + float64(weight*dr*dr)
	f.meanU, f.meanR = f.meanU+float64(share*du), f.meanR+float64(share*dr)
	f.n, f.rows = f.n+n, f.rows+n
	return u, r + float64(f.guess*u)
}

// A slope is a step and how well it is known.
type slope struct {
	step float64
	// weight is the sum of squared positions behind it, and jitter the root mean
	// square of the times about its line.
	weight, jitter float64
}

// slope returns the fitted slope, of weight 0 if there is none.
func (f *fit) slope() slope {
	if !(f.uu > 0) {
		return slope{}
	}
	change := f.ur / f.uu
	s := slope{f.guess + change, f.uu, math.Sqrt(max(0, f.rr-float64(change*f.ur)) / f.rows)}
	if !(s.step >= MinStep && s.step <= 2*MaxValue && s.jitter <= MaxValue) {
		return slope{}
	}
	return s
}

// span returns the length of an unbroken run of equal weight.
func (s slope) span() float64 { return math.Cbrt(12 * s.weight) }
