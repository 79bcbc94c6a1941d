package server

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/wire"
)

func (c client) append(request *pb.AppendRequest) *pb.AppendResponse {
	c.t.Helper()
	request.Session = "a"
	response, err := c.Append(c.ctx, request)
	st.Must(c.t, err)
	return response
}

// expect appends, and checks the counts and that there is a warning only with that text.
func (c client) expect(request *pb.AppendRequest, appended, skipped uint64, warning string) {
	c.t.Helper()
	got := c.append(request)
	said := strings.Join(got.GetWarnings(), " ")
	if got.GetAppended() != appended || got.GetSkipped() != skipped || !strings.Contains(said, warning) || warning == "" && said != "" {
		c.t.Errorf("got %v, want %d appended, %d skipped and the warning %q", got, appended, skipped, warning)
	}
}

func timedSettings() *pb.Settings {
	settings := small()
	settings.Step = nil
	return settings
}

// timedTone is tone, with its times.
func timedTone(from, count int) *pb.AppendRequest {
	request := &pb.AppendRequest{Values: tone(from, count)}
	for i := range count {
		request.Times = append(request.Times, step*float64(from+i))
	}
	return request
}

func TestAppendIsDurableAndEqualsAStream(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir(), CommitInterval: time.Hour})
	want := c.fill("streamed", 500)
	c.create("a", small())
	c.expect(&pb.AppendRequest{Values: tone(0, 200), Offset: new(uint64(0))}, 200, 0, "")
	c.expect(&pb.AppendRequest{Values: tone(0, 200), Offset: new(uint64(0))}, 0, 200, "")
	c.expect(&pb.AppendRequest{Values: tone(200, 100)}, 100, 0, "")
	c.expect(&pb.AppendRequest{Values: tone(250, 250), Offset: new(uint64(250))}, 200, 50, "")
	if durable, told := c.session("a").GetDurableOffset(), c.append(&pb.AppendRequest{}).GetDurableOffset(); durable != 500 || told != 500 {
		t.Errorf("%d samples are durable, and the answer says %d; want 500", durable, told)
	}
	got, err := c.GetSpectrum(c.ctx, &pb.GetSpectrumRequest{Session: "a"})
	if err != nil || !proto.Equal(anonymous(got.GetSpectrum()), anonymous(want)) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	refused(t, errOf(c.Append(c.ctx, &pb.AppendRequest{Session: "a", Values: tone(0, 1), Offset: new(uint64(501))})), codes.OutOfRange, "offset 500")
	refused(t, errOf(c.Append(c.ctx, &pb.AppendRequest{Session: "a", Values: tone(0, 1), Times: []float64{0}})), codes.InvalidArgument, "has a step")
	refused(t, errOf(c.Append(c.ctx, &pb.AppendRequest{Session: "b"})), codes.NotFound, "create it")
}

func TestAppendsAtOnceTakeTurns(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir()})
	c.create("a", small())
	var calls sync.WaitGroup
	for range 20 {
		calls.Go(func() { c.expect(&pb.AppendRequest{Values: tone(0, 50)}, 50, 0, "") })
	}
	calls.Wait()
	if got := c.session("a").GetDurableOffset(); got != 1000 {
		t.Errorf("the session has %d samples, want 1000", got)
	}
}

// Whatever the clock, a sender that goes back at random and cuts its batches anew
// leaves the session with the digest of its samples, each taken once.
func TestARetryWithTimesCountsOnce(t *testing.T) {
	var random *rand.Rand
	for name, timeOf := range map[string]func(int) float64{
		"even":      func(i int) float64 { return 1.7e9 + step*float64(i) },
		"jittered":  func(i int) float64 { return step * (float64(i) + 0.4*random.Float64()) },
		"in bursts": func(i int) float64 { return step*float64(i) + 3600*float64(i/700) },
	} {
		const count = 6000
		random = rand.New(rand.NewPCG(1, 2))
		values, times := tone(0, count), make([]float64, count)
		for i := range times {
			times[i] = timeOf(i)
			if i%397 == 0 {
				values[i] = math.NaN()
			}
		}
		config := Config{DataDir: t.TempDir()}
		s := start(t, config)
		c := dial(t, s.GRPCAddr())
		c.create("a", timedSettings())
		for sent, restarted := 0, false; sent < count; {
			from := sent - random.IntN(2)*random.IntN(min(sent, 1<<random.IntN(12))+1)
			to := min(from+1+random.IntN(1<<random.IntN(10)), count)
			got := c.append(&pb.AppendRequest{Values: values[from:to], Times: times[from:to]})
			sent = max(sent, to)
			if got.GetDurableOffset() != uint64(sent) {
				t.Fatalf("%s: samples %d to %d gave %v, want the offset %d", name, from, to, got, sent)
			}
			if sent > count/2 && !restarted {
				st.Must(t, s.Stop())
				c, restarted = serve(t, config), true
			}
		}
		want := &pb.InputDigest{Values: wire.Checksum(0, values), Times: wire.Checksum(0, times)}
		if got := c.session("a").GetDigest(); !proto.Equal(got, want) {
			t.Errorf("%s: the digest is %v, want %v", name, got, want)
		}
	}
}

func TestTimesThatAreNoRetry(t *testing.T) {
	c := serve(t, Config{})
	c.create("a", timedSettings())
	c.expect(timedTone(0, 300), 300, 0, "")
	c.expect(timedTone(100, 50), 0, 50, "new_run")

	other := timedTone(100, 50)
	other.Values = tone(105, 50)
	other.NewRun = true
	c.expect(other, 50, 0, "")
	c.expect(other, 0, 50, "retry")

	other = timedTone(110, 20)
	c.expect(other, 20, 0, "other values")

	c.expect(&pb.AppendRequest{Values: []float64{0}, Times: []float64{1e15}}, 1, 0, "")
	c.expect(timedTone(150, 50), 50, 0, "") // one wild time shuts out nothing

	for range 30 { // a clock that ticks once in ten samples
		next := int(c.session("a").GetReceivedOffset())
		coarse := &pb.AppendRequest{Values: tone(next, 3)}
		for i := range 3 {
			coarse.Times = append(coarse.Times, float64((next+i)/10))
		}
		c.expect(coarse, 3, 0, "")
		c.expect(coarse, 0, 3, "retry")
	}
}

// A device that restarts need not say so, though the session has long forgotten its first samples.
func TestARestartedClockIsNoRetry(t *testing.T) {
	for _, size := range []int{1, 100} {
		c := serve(t, Config{})
		settings := timedSettings()
		settings.History = 100
		c.create("a", settings)
		c.append(timedTone(0, 20_000))
		for from := 0; from < 600; from += size {
			again := timedTone(from, size)
			again.Values = tone(from+11, size)
			for i := range again.Times {
				again.Times[i] += 0.33 * step
			}
			c.append(again)
		}
		got, err := c.GetSpectrum(c.ctx, &pb.GetSpectrumRequest{Session: "a"})
		if s := got.GetSpectrum(); err != nil || s.GetSamples() != 20_600 || s.GetInput().GetRuns() != 2 {
			t.Errorf("in batches of %d: %d samples, %v, %v", size, s.GetSamples(), s.GetInput(), err)
		}
	}
}

func TestSeveralRunsInOneAppend(t *testing.T) {
	c := serve(t, Config{})
	c.create("a", timedSettings())
	runs := &pb.AppendRequest{Values: tone(0, 300), Times: slices.Repeat(timedTone(0, 100).GetTimes(), 3), RunStarts: []uint32{100, 200}}
	c.expect(&pb.AppendRequest{Values: runs.Values[:100], Times: runs.Times[:100]}, 100, 0, "")
	runs.Values[199], runs.Values[299] = 0.5, 0.25 // or the runs would be copies
	c.expect(runs, 200, 100, "retry")
	c.expect(runs, 0, 300, "retry")
	if got, want := c.session("a").GetDigest().GetRuns(), wire.ChecksumRun(wire.ChecksumRun(0, 100), 200); got != want {
		t.Errorf("the digest of the runs is %x, want %x", got, want)
	}
	for _, starts := range [][]uint32{{0}, {300}, {7, 7}} {
		runs.RunStarts = starts
		refused(t, errOf(c.Append(c.ctx, runs)), codes.InvalidArgument, "run_starts")
	}
}

func TestAForgottenOffsetIsRefused(t *testing.T) {
	c := serve(t, Config{})
	quiet := make([]float64, 1000)
	for name, batches := range map[string][]*pb.Batch{
		"equal":       {{Values: tone(0, 10)}, {Values: tone(10, 10)}},
		"shorter":     {{Values: tone(0, 1000)}, {Values: tone(1001, 1)}},
		"late change": {{Values: quiet}, {Values: append(slices.Clone(quiet[1:]), 1)}},
		"other times": {{Values: quiet[:2], Times: []float64{0, 1}}, {Values: quiet[:2], Times: []float64{2, 3}}},
	} {
		settings := small()
		if batches[0].Times != nil {
			settings = timedSettings()
		}
		c.create(name, settings)
		f := c.open(name, pb.Solving_SOLVING_AT_END)
		for _, batch := range batches {
			st.Must(t, f.Send(batchMessage(batch)))
		}
		st.Must(t, f.CloseSend())
		refused(t, errOf(drain(f)), codes.InvalidArgument, "offset 0")
		if got := c.session(name).GetReceivedOffset(); got != uint64(len(batches[0].GetValues())) {
			t.Errorf("%s: the session has %d samples", name, got)
		}
	}

	c.create("resent", small())
	f := c.open("resent", pb.Solving_SOLVING_AT_END)
	for _, count := range []int{300, 300, 0, 10, 400} {
		st.Must(t, f.Send(batchMessage(&pb.Batch{Values: tone(0, count)})))
	}
	if got := f.close(); got.GetOffset() != 400 || warnsOfOverlap(got) {
		t.Errorf("the same samples at offset 0 gave %v", got)
	}
}

func warnsOfOverlap(s *pb.Spectrum) bool {
	return slices.ContainsFunc(s.GetWarnings(), func(w string) bool { return strings.Contains(w, "differ from those") })
}

func TestAnOverlapThatDiffersIsSkippedWithAWarning(t *testing.T) {
	for _, timed := range []bool{false, true} {
		c := serve(t, Config{})
		settings := small()
		if timed {
			settings = timedSettings()
		}
		settings.History = 500
		c.create("a", settings)
		// Two runs on the same times, with a short hole and a long one in the second.
		values, times := tone(7, 2000), slices.Repeat(timedTone(0, 1000).GetTimes(), 2)
		values[1700] = math.NaN()
		copy(values[1800:], slices.Repeat([]float64{math.NaN()}, 40))
		send := func(from, to, changed int) *pb.Spectrum {
			batch := &pb.Batch{Offset: uint64(from), Values: slices.Clone(values[from:to]), NewRun: from == 1000}
			if timed {
				batch.Times = times[from:to]
			}
			if changed > 0 {
				batch.Values[changed-from] += 1e-9
			}
			f := c.open("a", pb.Solving_SOLVING_AT_END)
			st.Must(t, f.Send(batchMessage(batch)))
			return f.close()
		}
		send(0, 1000, 0)
		send(1000, 2000, 0)
		for _, trial := range []struct {
			from, to, changed int
			warns             bool
		}{
			{0, 2000, 0, false}, {600, 1000, 0, false}, {1650, 1900, 0, false},
			{0, 2000, 1999, true}, {1600, 1750, 1699, true}, {1850, 1851, 1850, true},
			{1000, 1400, 1200, false}, // no longer retained
		} {
			if got := send(trial.from, trial.to, trial.changed); warnsOfOverlap(got) != trial.warns || got.GetOffset() != 2000 {
				t.Errorf("timed %v, %+v: offset %d, warnings %q", timed, trial, got.GetOffset(), got.GetWarnings())
			}
		}
		late := &pb.AppendRequest{Values: []float64{5, 5}, Offset: new(uint64(1999))}
		if timed {
			late.Times = []float64{20, 21}
		}
		c.expect(late, 1, 1, "offset 1999")
	}
}
