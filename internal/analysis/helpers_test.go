package analysis

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

const step = 0.01

var bothKinds = []Method{Exact, Auto}

func settingsFor(method Method, channels ...string) Settings {
	s := Settings{Channels: channels, Step: new(step), TimeUnit: "s", Method: method}
	if method == Exact {
		s.Delays = []int{24}
	}
	return s
}

func cos(frequency, t, phase float64) float64 { return math.Cos(2*math.Pi*frequency*t + phase) }

// samples returns those from up to to of some signals of time.
func samples(from, to int, signals ...func(t float64) float64) []float64 {
	var values []float64
	for k := from; k < to; k++ {
		for _, signal := range signals {
			values = append(values, signal(float64(k)*step))
		}
	}
	return values
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func solve(t *testing.T, settings Settings, batches ...Batch) *Result {
	t.Helper()
	s := must(New(settings))
	for _, b := range batches {
		if err := s.Check(b); err != nil {
			t.Fatal(err)
		}
		s.Append(b)
	}
	return must(s.Solve())
}

func forMethods(t *testing.T, check func(t *testing.T, method Method)) {
	for _, method := range bothKinds {
		t.Run(method.String(), func(t *testing.T) { check(t, method) })
	}
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Fatalf("%s is %.12g, want %.12g ± %g", what, got, want, within)
	}
}

func nearAngle(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	near(t, what+"'s error", math.Remainder(got-want, 2*math.Pi), 0, within)
}

func refused(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %v, want %v that says %q", err, kind, words)
	}
}

func errOf[T any](_ T, err error) error { return err }

func encode(v interface{ Code(*state.Codec) }) []byte {
	w := state.NewWriter(nil)
	v.Code(w)
	return w.Data()
}

func decode(settings Settings, data []byte) (*State, error) {
	s, r := must(New(settings)), state.NewReader(data)
	s.Code(r)
	return s, r.Err()
}
