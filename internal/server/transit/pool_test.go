package transit

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/koopstream/koopstream/wire"
)

// inTime runs a test on a clock that moves only while all goroutines wait.
func inTime(t *testing.T, test func(*testing.T, *Pools)) {
	synctest.Test(t, func(t *testing.T) {
		pools := New(0, 0)
		test(t, pools)
		time.Sleep(time.Second)
		if held := pools.Held(); held != 0 {
			t.Fatalf("%d bytes are still held", held)
		}
	})
}

func TestOnlyAPeerThatStallsMeetsTheDeadline(t *testing.T) {
	inTime(t, func(t *testing.T, pools *Pools) {
		var cut atomic.Int64
		stalled, slow, working, watcher := pools.Responses.Charge(1), pools.Responses.Charge(1), pools.Responses.Charge(1), pools.Updates.Charge(1)
		start := time.Now()
		stalled.Await(func() { cut.Store(int64(time.Since(start))) })
		slow.Await(func() { t.Error("a slow reader was cut off") })
		watcher.Await(func() { t.Error("a watcher was cut off with room to spare") })
		for range 10 {
			time.Sleep(DefaultPatience - time.Second)
			slow.Moved()
		}
		if after := time.Duration(cut.Load()); after < DefaultPatience || after > DefaultPatience+time.Second || pools.Held() != 3 {
			t.Errorf("the stalled one went after %v, and %d bytes are held", after, pools.Held())
		}
		for _, hold := range []*Hold{stalled, slow, working, watcher} {
			hold.Release()
		}
	})
}

func TestTheLargestStalledPeerMakesRoom(t *testing.T) {
	inTime(t, func(t *testing.T, pools *Pools) {
		pool := pools.Responses
		large, small := pool.Charge(pool.limit-10), pool.Charge(10)
		defer small.Release()
		large.Await(func() {})
		small.Await(func() { t.Error("more were cut off than had to be") })
		start := time.Now()
		hold, err := pool.Take(t.Context(), 100, 0)
		defer hold.Release()
		if waited := time.Since(start); err != nil || waited < 2*time.Second || waited > 3*time.Second {
			t.Errorf("got %v after %v", err, waited)
		}
	})
}

func TestWhatExceedsTheAllowanceGoesAloneAndInItsTurn(t *testing.T) {
	inTime(t, func(t *testing.T, pools *Pools) {
		pool, taken := pools.Requests, make(chan *Hold)
		first := pool.Try(1)
		go func() {
			hold, _ := pool.Take(t.Context(), 2*pool.limit, 2*pool.limit)
			taken <- hold
		}()
		synctest.Wait()
		if pool.Try(1) != nil {
			t.Error("a latecomer went first")
		}
		if _, err := pool.Take(t.Context(), 1, 1); !wire.FullNow(err) {
			t.Errorf("joining a queue that is full gave %v", err)
		}
		first.Release()
		defer (<-taken).Release()

		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := pool.Take(brief, 1, 1); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a caller that left got %v", err)
		}
		if _, err := pool.Take(t.Context(), 1, 1); !wire.FullNow(err) {
			t.Errorf("a wait in vain gave %v", err)
		}
	})
}
