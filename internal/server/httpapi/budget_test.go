package httpapi

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestManyViewersGetAQuarterOfACore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const viewers, figures, cost = 50, 40, 50 * time.Millisecond
		b, start := newBudget(), time.Now()
		var all sync.WaitGroup
		for range viewers {
			all.Go(func() {
				for range figures {
					if err := b.spend(t.Context(), func() error { time.Sleep(cost); return nil }); err != nil {
						t.Error(err)
					}
				}
			})
		}
		all.Wait()
		if share := float64(viewers*figures*cost) / float64(time.Since(start)); share < 0.24 || share > 0.26 {
			t.Errorf("drawing took %.3f of a core", share)
		}
	})
}
