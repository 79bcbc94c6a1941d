package server

import (
	"context"
	"flag"
	"fmt"
	"runtime/metrics"
	"sync"
	"testing"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/wire"
)

var (
	fleetSessions = flag.Int("fleet.sessions", 1000, "sessions in BenchmarkFleet")
	fleetDuration = flag.Duration("fleet.duration", 20*time.Second, "how long BenchmarkFleet holds its load")
)

// peaks keeps the largest value of each measure.
type peaks struct {
	mu     sync.Mutex
	values map[string]float64
}

func (p *peaks) note(unit string, value float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.values[unit] = max(p.values[unit], value)
}

// BenchmarkFleet feeds many sessions at 1 kHz each, on default settings and with
// a store, in ten batches a second. Ten are watched, and one of the rest is asked
// for its spectrum each second. The clients run in this process too. Each figure
// is the worst that was seen, and a lag counts from when a batch was due to be sent.
func BenchmarkFleet(b *testing.B) {
	const batch, period, watched, connections = 100, 100 * time.Millisecond, 10, 10
	s := start(b, Config{DataDir: b.TempDir()})
	var clients []client
	for range connections {
		clients = append(clients, dial(b, s.GRPCAddr(), wire.DialOptions()...))
	}
	feeds := make([]feed, *fleetSessions)
	var calls sync.WaitGroup
	for i := range feeds {
		calls.Go(func() {
			c := clients[i%connections]
			c.create(fmt.Sprint(i), &pb.Settings{Channels: []string{"x"}, Step: new(1e-3)})
			feeds[i] = c.open(fmt.Sprint(i), pb.Solving_SOLVING_BACKGROUND)
		})
	}
	calls.Wait()

	batches := int(*fleetDuration / period)
	values, worst, began := noisyTone(batches*batch+len(feeds)), peaks{values: map[string]float64{}}, time.Now()
	ctx, cancel := context.WithTimeout(b.Context(), *fleetDuration)
	defer cancel()
	for i, f := range feeds {
		due := func(offset uint64) time.Time {
			return began.Add(period*time.Duration(offset/batch) + period*time.Duration(i)/time.Duration(len(feeds)))
		}
		calls.Go(func() {
			for offset := uint64(0); offset < uint64(batches*batch); offset += batch {
				time.Sleep(time.Until(due(offset)))
				if err := f.Send(batchMessage(&pb.Batch{Offset: offset, Values: values[i:][offset:][:batch]})); err != nil {
					b.Error(err)
					return
				}
			}
		})
		calls.Go(func() {
			for last := new(pb.Ack); last.GetDurableOffset() < uint64(batches*batch); {
				response, err := f.Recv()
				if err != nil {
					b.Error(err)
					return
				}
				if ack := response.GetAck(); ack != nil {
					if ack.GetReceivedOffset() > last.GetReceivedOffset() {
						worst.note("received-lag-s", time.Since(due(last.GetReceivedOffset())).Seconds())
					}
					worst.note("durable-lag-s", time.Since(due(last.GetDurableOffset())).Seconds())
					last = ack
				}
			}
		})
	}
	for i := range min(watched, len(feeds)) {
		call, err := clients[0].WatchSpectrum(ctx, &pb.WatchSpectrumRequest{Session: fmt.Sprint(i)})
		st.Must(b, err)
		calls.Go(func() {
			for last := began; err == nil; last = time.Now() {
				if _, err = call.Recv(); err != nil && time.Since(began) < *fleetDuration {
					b.Error(err)
				}
				worst.note("watch-gap-s", time.Since(last).Seconds())
			}
		})
	}
	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for i := 1; ctx.Err() == nil; i++ {
		asked := time.Now()
		st.Must(b, errOf(clients[0].GetSpectrum(b.Context(), &pb.GetSpectrumRequest{Session: fmt.Sprint(i * 37 % len(feeds))})))
		worst.note("ask-s", time.Since(asked).Seconds())
		metrics.Read(memory)
		worst.note("memory-GiB", float64(memory[0].Value.Uint64()-memory[1].Value.Uint64())/(1<<30))
		time.Sleep(time.Until(asked.Add(time.Second)))
	}
	calls.Wait()
	for unit, value := range worst.values {
		b.ReportMetric(value, unit)
	}
	b.ReportMetric(0, "ns/op")
}
