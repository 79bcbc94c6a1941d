package tracking

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

func sighting(frequency, size float64) Sighting {
	return Sighting{Exponent: complex(0, frequency), Error: 1e-3, Size: size}
}

func TestIdentitiesFollowModesAndNotPlaces(t *testing.T) {
	var ids Identities
	for i, solve := range []struct {
		modes []Sighting
		want  []uint32
	}{
		{[]Sighting{sighting(3, 1)}, []uint32{1}},
		{[]Sighting{sighting(3.01, 0.8), sighting(5, 0.2)}, []uint32{1, 2}},
		{[]Sighting{sighting(5, 0.7), sighting(3, 0.3)}, []uint32{2, 1}},
		// A new mode never takes the id of one that has gone.
		{[]Sighting{sighting(5, 1), sighting(4, 0.3)}, []uint32{2, 3}},
		// One that comes back has its own, and debris beside a line does not.
		{[]Sighting{sighting(5.01, 1), sighting(3, 0.3), sighting(5, 1e-3)}, []uint32{2, 1, 4}},
		// A real eigenvalue is no slow oscillation.
		{[]Sighting{sighting(0.01, 1)}, []uint32{5}},
		{[]Sighting{sighting(0, 1)}, []uint32{6}},
	} {
		if got := ids.Assign(solve.modes, 100); !slices.Equal(got, solve.want) {
			t.Fatalf("solve %d gave the ids %v, want %v", i+1, got, solve.want)
		}
	}
}

func TestIdentitiesOfCloseModesSurviveShufflesAndStorage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	ids, own := new(Identities), map[int]uint32{}
	for range 50 {
		places := random.Perm(200)[:150]
		var modes []Sighting
		for _, p := range places {
			modes = append(modes, sighting(10+0.05*float64(p)+1e-3*random.NormFloat64(), 1+float64(p%7)))
		}
		if len(own) == 0 {
			places, modes = random.Perm(200), nil
			for _, p := range places {
				modes = append(modes, sighting(10+0.05*float64(p), 1+float64(p%7)))
			}
		}
		for i, id := range ids.Assign(modes, 1000) {
			if known, ok := own[places[i]]; ok && known != id {
				t.Fatalf("mode %d had the id %d, and now %d", places[i], known, id)
			}
			own[places[i]] = id
		}
		w := state.NewWriter(nil)
		ids.Code(w)
		r := state.NewReader(w.Data())
		ids = new(Identities)
		if ids.Code(r); r.Err() != nil {
			t.Fatal(r.Err())
		}
	}
}

func TestIdentitiesAreBounded(t *testing.T) {
	var ids Identities
	frequency := 1.0
	for range 3 * absentModes {
		frequency *= 1.5
		ids.Assign([]Sighting{sighting(frequency, 1)}, 100)
	}
	if len(ids.known) != absentModes+1 {
		t.Errorf("%d modes are remembered", len(ids.known))
	}
}
