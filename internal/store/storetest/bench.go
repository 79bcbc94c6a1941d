package storetest

import (
	"cmp"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/store"
)

// BenchmarkCommit measures half a second of 1,000 sessions at 1 kHz: each
// appends 4 kB, or once its log is as large as its checkpoint of 1 MB, writes
// that again. It also reports the slowest commit.
func BenchmarkCommit(b *testing.B, s store.Store) {
	const sessions, recordBytes, checkpointBytes = 1000, 4000, 1_000_000
	summary, records, checkpoint := Bytes(1, 200), [][]byte{Bytes(2, recordBytes)}, Bytes(3, checkpointBytes)
	writes, errs := make([]store.Write, sessions), make([]error, sessions)
	var creators sync.WaitGroup
	for i := range writes {
		creators.Go(func() { writes[i].Lease, errs[i] = s.Create(b.Context(), fmt.Sprint("sensor/", i), summary, nil) })
	}
	creators.Wait()
	Must(b, cmp.Or(errs...))
	var slowest time.Duration
	for step := 0; b.Loop(); step++ {
		for i := range writes {
			writes[i] = store.Write{Lease: writes[i].Lease, Summary: summary, Records: records}
			if (step+i)%(checkpointBytes/recordBytes) == 0 {
				writes[i].Checkpoint, writes[i].Records = checkpoint, nil
			}
		}
		start := time.Now()
		Must(b, cmp.Or(s.Commit(b.Context(), writes)...))
		slowest = max(slowest, time.Since(start))
	}
	b.ReportMetric(slowest.Seconds()*1e3, "slowest-ms")
}
