package paper

import (
	"math"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// The file grows, and each command continues the session, so that every stage is solved.
func TestEachModeKeepsItsIDInASession(t *testing.T) {
	fading := func(t float64) float64 { return (1-t/50)*cos(3, t) + t/50*cos(5, t) }
	withMethods(t, "--delays 40", func(u user, flags string) {
		u = newUserWithServer(u.T)
		ids := map[float64]uint32{}
		s := &pb.Spectrum{}
		for n := 1000; n <= 5000; n += 500 {
			lines := strings.Split(strings.TrimSpace(u.run("stream --json --session s --window 8", u.table(ticks(n, 0, 0.01), fading), flags)), "\n")
			u.check(protojson.Unmarshal([]byte(lines[len(lines)-1]), s))
			for _, f := range []float64{3, 5} {
				var largest *pb.Mode
				for _, m := range s.Modes {
					if largest == nil && math.Abs(m.Frequency-f) < 0.05 {
						largest = m
					}
				}
				if largest == nil || ids[f] != 0 && ids[f] != largest.Id {
					u.Fatalf("after %d samples %g Hz, which had the id %d, is %v", n, f, ids[f], largest)
				}
				ids[f] = largest.Id
			}
		}
		// Method exact splits each ramp into two modes that cancel, so their order says nothing.
		if flags == "" {
			u.near("the largest mode at the end", s.Modes[0].Frequency, 5, 0.05)
		}
	})
}
