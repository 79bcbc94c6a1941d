// Package tracking tells which mode of one solve is which of the one before.
package tracking

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/state"
)

const (
	// absentModes is how many modes that have vanished are remembered.
	absentModes = 128
	// neighbours is how many known modes, on each side in frequency, a sighting
	// is compared with.
	neighbours = 6
	// wander is the share of its frequency by which a mode may move between two
	// consecutive solves.
	wander = 0.05
)

// A Sighting is a mode at one solve, in any one unit of time.
type Sighting struct {
	// Exponent is the growth rate and the angular frequency.
	Exponent complex128
	// Error is the exponent's standard error, or 0.
	Error float64
	// Size is the amplitude.
	Size float64
}

// Identities gives each physical mode an id that it keeps from solve to solve,
// and gets back after an absence. An id never passes to another mode. The zero
// value is ready for use.
type Identities struct {
	// known has the modes of the last solve, and then those absent from it.
	known []identity
	last  uint32
}

type identity struct {
	Sighting
	id uint32
	// blur is how far the mode may be from where it was seen.
	blur float64
	// absences counts the solves since.
	absences int
}

// Assign returns the ids of one solve's modes, which come largest first. The
// solve covers the given span of time.
func (ids *Identities) Assign(modes []Sighting, span float64) []uint32 {
	now := make([]identity, len(modes))
	for i, m := range modes {
		// A record cannot place a line much more finely than its Fourier
		// resolution without an error bar, nor a damped one than its width.
		resolution := 0.0
		if span > 0 {
			resolution = math.Pi / span
		}
		now[i] = identity{Sighting: m, blur: min(3*m.Error, 0.2*cmplx.Abs(m.Exponent)) + resolution + math.Abs(real(m.Exponent))/2}
	}
	taken := make([]bool, len(ids.known))
	for _, p := range ids.pairs(now) {
		if now[p.now].id == 0 && !taken[p.known] {
			now[p.now].id, taken[p.known] = ids.known[p.known].id, true
		}
	}
	for i := range now {
		if now[i].id == 0 {
			ids.last = max(ids.last+1, 1)
			now[i].id = ids.last
		}
		if i > 0 && now[i].id < now[i-1].id && twins(now[i-1].Sighting, now[i].Sighting) {
			now[i-1].id, now[i].id = now[i].id, now[i-1].id
		}
	}
	assigned := make([]uint32, len(now))
	for i := range now {
		assigned[i] = now[i].id
	}
	var absent []identity
	for k, known := range ids.known {
		if !taken[k] {
			known.absences++
			absent = append(absent, known)
		}
	}
	// Small and long-gone modes are forgotten first.
	slices.SortStableFunc(absent, func(a, b identity) int {
		return cmp.Compare(b.Size/float64(b.absences), a.Size/float64(a.absences))
	})
	ids.known = append(now, absent[:min(len(absent), absentModes)]...)
	return assigned
}

// twins reports whether two sightings are the halves of a double eigenvalue, as a
// tone of steadily changing amplitude gives. Nothing tells them apart, so the one
// listed first has the older id.
func twins(a, b Sighting) bool {
	return math.Abs(a.Size-b.Size) <= a.Size/10 && cmplx.Abs(a.Exponent-b.Exponent) <= 4*min(a.Error, b.Error)
}

// A pair is a mode of this solve and a known one that it could be.
type pair struct {
	now, known int
	cost       float64
}

// pairs returns the possible pairs, likeliest first.
func (ids *Identities) pairs(now []identity) []pair {
	order := make([]int, len(ids.known))
	for k := range order {
		order[k] = k
	}
	frequency := func(k int) float64 { return imag(ids.known[k].Exponent) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(frequency(a), frequency(b)) })
	var pairs []pair
	for i := range now {
		f := imag(now[i].Exponent)
		from, _ := slices.BinarySearchFunc(order, f, func(k int, f float64) int { return cmp.Compare(frequency(k), f) })
		to := from
		for to < len(order) && frequency(order[to]) == f {
			to++
		}
		for _, k := range order[max(0, from-neighbours):min(len(order), to+neighbours)] {
			if cost, ok := mismatch(&now[i], &ids.known[k]); ok {
				// Large modes choose first, so that debris beside a line cannot take its id.
				pairs = append(pairs, pair{i, k, cost + 0.3*math.Log(float64(1+i))})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.cost, b.cost) })
	return pairs
}

// mismatch says whether two sightings can be of one mode, and how unlike they are.
func mismatch(now, known *identity) (cost float64, possible bool) {
	if (imag(now.Exponent) == 0) != (imag(known.Exponent) == 0) {
		return 0, false
	}
	change := now.Exponent - known.Exponent
	// Growth is the less certain, and swings as a mode fades in or out.
	distance := math.Hypot(imag(change), real(change)/2)
	reach := now.blur + known.blur
	allowed := reach + wander*math.Abs(imag(known.Exponent))/float64(1+min(known.absences, 4))
	if !(distance <= allowed) {
		return 0, false
	}
	if distance > 0 {
		cost = math.Log1p(4 * distance / max(min(now.blur, known.blur), allowed/1e6))
	}
	if now.Size > 0 && known.Size > 0 {
		// A mode may well fade or swell by an e-fold between solves.
		folds := math.Abs(math.Log(now.Size) - math.Log(known.Size))
		cost += max(folds/10, folds-0.9)
	}
	if known.absences > 0 {
		cost += 0.5
	}
	return cost, true
}

// Code writes or reads the identities.
func (ids *Identities) Code(c *state.Codec) {
	state.Int(c, &ids.last)
	state.List(c, &ids.known, func(k *identity) {
		state.Int(c, &k.id)
		c.Complex(&k.Exponent)
		c.Float(&k.Size)
		c.Float(&k.blur)
		state.Int(c, &k.absences)
		c.Check(k.id > 0 && k.absences >= 0, "a mode's identity is out of range")
	})
}
