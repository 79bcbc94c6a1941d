package analysis

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Whatever the clock and wherever the session stands, all of a batch that it has had
// is taken for a retry, and none is said to differ. Asking changes nothing.
func TestSamplesSentAgainAreRecognised(t *testing.T) {
	const count = 6000
	for name, timeOf := range map[string]func(i float64) float64{
		"even":      func(i float64) float64 { return 1.7e9 + 0.01*i },
		"jittered":  func(i float64) float64 { return 0.01 * (i + 0.2*math.Sin(i*i)) },
		"in bursts": func(i float64) float64 { return 0.01*i + 3600*math.Floor(i/700) },
		"with loss": func(i float64) float64 { return 0.01 * (i + 3*math.Floor(i/450)) },
	} {
		random := rand.New(rand.NewPCG(1, 2))
		values, times := make([]float64, count), make([]float64, count)
		for i := range values {
			values[i], times[i] = math.Cos(0.19*float64(i)), timeOf(float64(i))
			if i%397 == 0 {
				values[i] = math.NaN()
			}
		}
		s, err := New(Settings{Channels: []string{"x"}, Method: Exact, Delays: []int{4}})
		if err != nil {
			t.Fatal(err)
		}
		for sent := 0; sent < count; {
			to := min(sent+1+random.IntN(300), count)
			s.Append(Batch{Values: values[sent:to], Times: times[sent:to]})
			retained := s.regular.history.next
			sent = to
			from := sent - 1 - random.IntN(min(sent, 1<<random.IntN(13)))
			to = min(from+1+random.IntN(1<<random.IntN(10)), sent)
			again := Batch{Values: values[from:to], Times: times[from:to]}
			resent, differs := s.Resent(again)
			if contradicted := s.Contradicts(again, uint64(sent-from)); resent != to-from || differs || contradicted {
				t.Errorf("%s: of %d samples, %d to %d gave %d resent, differing %v, contradicted %v", name, sent, from, to, resent, differs, contradicted)
			}
			if s.regular.history.next != retained {
				t.Fatalf("%s: asking at %d samples changed the history", name, sent)
			}
		}
	}
}
