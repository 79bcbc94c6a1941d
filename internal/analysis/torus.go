package analysis

import (
	"math"

	"github.com/koopstream/koopstream/internal/refusal"
)

// A TorusRun is the torus coordinates along one run.
type TorusRun struct {
	Number    int
	StartTime float64
	// Angles are point after point, each with one angle a basic frequency.
	Angles []float64
}

// TorusCoordinates returns the angle of each basic frequency, from 0 to 2π, on
// the given runs or, with none, on the retained history. An angle is the phase
// of that frequency's eigenfunction.
func (r *Result) TorusCoordinates(runs []Run) ([]TorusRun, error) {
	if err := r.ready(); err != nil {
		return nil, err
	}
	if len(r.torus) == 0 {
		return nil, refusal.New(ErrPrecondition, "the spectrum has no basic frequencies, so the signal is on no limit cycle or torus: ask for a mode's eigenfunction instead")
	}
	var filters []bank
	for _, terms := range r.torus {
		for _, term := range terms {
			filter, err := r.model.Eigenfunction(term.Line, false)
			if err != nil {
				return nil, refusal.New(ErrPrecondition, "%v", err)
			}
			filters = append(filters, parts(filter)...)
		}
	}
	values, err := r.along(filters, runs)
	if err != nil {
		return nil, err
	}
	var out []TorusRun
	for _, t := range values {
		run := TorusRun{t.number, t.start, make([]float64, 0, t.len()*len(r.torus))}
		for k := range t.len() {
			pairs := t.channels
			for _, terms := range r.torus {
				var angle float64
				for _, term := range terms {
					angle += float64(term.Times) * math.Atan2(pairs[1][k], pairs[0][k])
					pairs = pairs[2:]
				}
				run.Angles = append(run.Angles, math.Mod(math.Mod(angle, 2*math.Pi)+2*math.Pi, 2*math.Pi))
			}
		}
		out = append(out, run)
	}
	return out, nil
}
