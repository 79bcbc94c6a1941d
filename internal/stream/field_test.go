package stream

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestAFieldIsLoggedAndResumesExactly(t *testing.T) {
	const points, snapshots = 8000, 200
	d := newDisk(t)
	m := d.start(t)
	s := create(t, m, "field", analysis.Settings{Dimensions: []int{points}, Directions: 32, Step: new(step)})
	w, random := write(t, s, AtEnd), rand.New(rand.NewPCG(1, 1))
	snapshot := make([]float64, points)
	written, checkpoints := 0, 0
	for k := range uint64(snapshots) {
		for p := range snapshot {
			snapshot[p] = random.NormFloat64()
		}
		st.Must(t, w.Append(k, analysis.Batch{Values: snapshot}, nil))
		st.Must(t, s.Flush(t.Context()))
		for _, commit := range d.drain() {
			written += commit[0].Size()
			if commit[0].Checkpoint != nil {
				checkpoints++
			}
		}
	}
	if input := 8 * points * snapshots; written > 3*input || checkpoints > 6 {
		t.Errorf("%d commits of %d bytes in all wrote %d bytes, in %d checkpoints", snapshots, input, written, checkpoints)
	}
	before := stateBytes(s.state)
	if !bytes.Equal(stateBytes(open(t, d.crash(t, m), "field").state), before) {
		t.Error("the state after a crash is not the one before it")
	}
}
