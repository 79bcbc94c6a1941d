package stream

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// A session that is solved, written and read back again and again ends with the
// state and the spectrum of one that never was. The record is long enough for
// method auto to sum, thin and follow what its history no longer holds.
func TestAReloadedSessionGoesOnToTheBit(t *testing.T) {
	if testing.Short() {
		t.Skip("long solves, on one goroutine")
	}
	const total = 150_000
	for _, method := range []analysis.Method{analysis.Exact, analysis.Auto} {
		t.Run(method.String(), func(t *testing.T) {
			r, settings, values := rand.New(rand.NewPCG(1, 0)), small(), tone(0, total)
			if method == analysis.Auto {
				settings.Method, settings.Delays = method, nil
			}
			for i := range values {
				values[i] += 0.1 * r.NormFloat64()
			}
			unbroken, err := analysis.New(settings)
			st.Must(t, err)
			m := newManager(t, Config{})
			s := create(t, m, "imported", settings)
			for at := 0; at < total; {
				batch := analysis.Batch{Values: values[at:min(at+1+r.IntN(total/8), total)]}
				unbroken.Append(batch)
				st.Must(t, write(t, s, AtEnd).Append(uint64(at), batch, nil))
				if at += len(batch.Values); r.IntN(4) == 0 {
					solve(t, s)
				}
				file := export(t, s)
				st.Must(t, m.Delete(t.Context(), "imported"))
				st.Must(t, importFile(t, m, file))
				if s = open(t, m, "imported"); !bytes.Equal(stateBytes(s.state), stateBytes(unbroken.Clone())) {
					t.Fatalf("after %d samples the state differs", at)
				}
			}
			got, err := s.state.Clone().Solve()
			st.Must(t, err)
			want, err := unbroken.Solve()
			st.Must(t, err)
			if !reflect.DeepEqual(got.Spectrum, want.Spectrum) {
				t.Errorf("the spectrum is\n%+v\nand unbroken\n%+v", got.Spectrum, want.Spectrum)
			}
		})
	}
}
