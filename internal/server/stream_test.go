package server

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestResentSamplesCountOnce(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir()})
	want := c.fill("once", 500)
	c.create("resent", small())
	f := c.open("resent", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 300), 70)
	f.send(100, tone(100, 100), 100)
	f.send(250, tone(250, 250), 99)
	if got := f.close(); !proto.Equal(anonymous(got), anonymous(want)) {
		t.Errorf("got %v, want %v", got, want)
	}
	near(t, "the frequency", want.GetModes()[0].GetFrequency(), frequency, 1e-9)
}

func TestDigestIsAsDocumented(t *testing.T) {
	c := serve(t, Config{})
	settings := small()
	settings.Step = nil
	c.create("a", settings)
	f := c.open("a", pb.Solving_SOLVING_AT_END)
	for _, batch := range []*pb.Batch{
		{Offset: 0, Values: []float64{1, 2}, Times: []float64{0, 1}, NewRun: true},
		{Offset: 2, Values: []float64{3}, Times: []float64{0}, NewRun: true},
		{Offset: 2, Values: []float64{3, math.Inf(1)}, Times: []float64{0, 1}, NewRun: true},
	} {
		st.Must(t, f.Send(batchMessage(batch)))
	}
	f.close()
	crc := func(numbers any) uint32 {
		var data bytes.Buffer
		st.Must(t, binary.Write(&data, binary.LittleEndian, numbers))
		return crc32.ChecksumIEEE(data.Bytes())
	}
	want := &pb.InputDigest{Values: crc([]float64{1, 2, 3, math.Inf(1)}), Times: crc([]float64{0, 1, 0, 1}), Runs: crc(uint64(2))}
	if got := c.session("a").GetDigest(); !proto.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUnusableSamplesAreMissingAndUseTheirOffsets(t *testing.T) {
	c := serve(t, Config{})
	c.create("a", small())
	values := tone(0, 5000)
	values[1000], values[2000], values[3000] = math.NaN(), math.Inf(-1), 1e300
	f := c.open("a", pb.Solving_SOLVING_BACKGROUND)
	f.send(0, values, 512)
	spectrum := f.close()
	if spectrum.GetOffset() != 5000 || spectrum.GetInput().GetMissing() != 3 {
		t.Errorf("offset %d, input %v", spectrum.GetOffset(), spectrum.GetInput())
	}
	near(t, "the frequency", spectrum.GetModes()[0].GetFrequency(), frequency, 1e-4)
}

func TestInStepIsRepeatableWhateverTheBatches(t *testing.T) {
	var first []*pb.Spectrum
	for _, size := range []int{1, 64, 300} {
		c := serve(t, Config{})
		c.create("a", small())
		f := c.open("a", pb.Solving_SOLVING_IN_STEP)
		f.send(0, tone(0, 300), size)
		st.Must(t, f.CloseSend())
		responses, err := drain(f)
		st.Must(t, err)
		var spectra []*pb.Spectrum
		var offsets []uint64
		var acknowledged uint64
		for _, response := range responses {
			acknowledged = max(acknowledged, response.GetAck().GetReceivedOffset())
			if spectrum := response.GetSpectrum(); spectrum != nil {
				spectra, offsets = append(spectra, spectrum), append(offsets, spectrum.GetOffset())
				if spectrum.GetOffset() <= acknowledged && spectrum.GetOffset() != 300 {
					t.Errorf("the spectrum at %d came after the acknowledgement of %d", spectrum.GetOffset(), acknowledged)
				}
			}
		}
		if want := []uint64{64, 80, 96, 112, 128, 160, 192, 224, 256, 300}; !slices.Equal(offsets, want) {
			t.Errorf("batches of %d were solved at %v, want %v", size, offsets, want)
		}
		if first == nil {
			first = spectra
		} else if !slices.EqualFunc(spectra, first, func(a, b *pb.Spectrum) bool { return proto.Equal(a, b) }) {
			t.Errorf("batches of %d give another series of spectra", size)
		}
	}
}

func TestAWriterAndAWatcherGetSpectraAsSamplesCome(t *testing.T) {
	c := serve(t, Config{})
	c.create("a", small())
	watch, err := c.watch("a")
	st.Must(t, err)
	f := c.open("a", pb.Solving_SOLVING_BACKGROUND)
	f.send(0, tone(0, 200), 200)
	for response := new(pb.StreamResponse); response.GetSpectrum().GetOffset() != 200; {
		response, err = f.Recv()
		st.Must(t, err)
	}
	if update, err := watch.Recv(); update.GetSpectrum().GetOffset() != 200 {
		t.Fatalf("the watcher got %v, %v", update, err)
	}
	f.send(200, tone(200, 1), 1)
	f.until(201, 0)
	for range 2 {
		if finished, err := c.FinishSession(c.ctx, &pb.FinishSessionRequest{Session: "a"}); finished.GetSpectrum().GetOffset() != 201 {
			t.Errorf("finishing gave %v, %v", finished, err)
		}
	}
	if rest, err := drain(watch); err != nil || len(rest) != 1 || rest[0].GetSpectrum().GetOffset() != 201 {
		t.Errorf("the watch ended with %v, %v", rest, err)
	}
	refused(t, errOf(drain(f)), codes.FailedPrecondition, "finished")
	refused(t, errOf(c.tryOpen(&pb.Open{Session: "a"})), codes.FailedPrecondition, "finished")
}

func TestFlushDoesNotWaitForTheCommitInterval(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir(), CommitInterval: time.Hour})
	c.create("a", small())
	f := c.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 10), 10)
	f.until(10, 0)
	if durable := c.session("a").GetDurableOffset(); durable != 0 {
		t.Errorf("%d samples are called durable before any commit", durable)
	}
	st.Must(t, f.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Flush{Flush: new(pb.Flush)}}))
	f.until(10, 10)
}

func TestOneWriterWhoMayReplaceItself(t *testing.T) {
	c := serve(t, Config{})
	c.create("a", small())
	old := c.open("a", pb.Solving_SOLVING_AT_END)
	old.send(0, tone(0, 100), 100)
	old.until(100, 0)
	refused(t, errOf(c.tryOpen(&pb.Open{Session: "a", WriterId: "other"})), codes.FailedPrecondition, "another writer")

	f := c.open("a", pb.Solving_SOLVING_AT_END)
	_ = old.Send(batchMessage(&pb.Batch{Offset: 100, Values: []float64{9, 9}})) // it may have heard already
	refused(t, errOf(drain(old)), codes.Aborted, "newer connection")
	f.send(int(f.opened.GetReceivedOffset()), tone(100, 1), 1)
	if got := f.close().GetOffset(); got != 101 {
		t.Errorf("the session has %d samples, want 101", got)
	}
}

func TestAWriterWhoseConnectionDiesFreesTheSession(t *testing.T) {
	s := start(t, Config{})
	killed := dial(t, s.GRPCAddr())
	killed.create("a", small())
	killed.open("a", pb.Solving_SOLVING_BACKGROUND)
	st.Must(t, killed.conn.Close())
	st.Must(t, errOf(dial(t, s.GRPCAddr()).tryOpen(&pb.Open{Session: "a", WriterId: "rerun"})))
}

func TestDeletingEndsTheSessionsCalls(t *testing.T) {
	for _, dir := range []string{"", t.TempDir()} {
		c := serve(t, Config{DataDir: dir})
		c.fill("a", 100)
		f := c.open("a", pb.Solving_SOLVING_BACKGROUND)
		watch, err := c.watch("a")
		st.Must(t, err)
		st.Must(t, errOf(c.DeleteSession(c.ctx, &pb.DeleteSessionRequest{Session: "a"})))
		refused(t, errOf(drain(f)), codes.NotFound, "deleted")
		refused(t, errOf(drain(watch)), codes.NotFound, "deleted")
		if got := c.fill("a", 10).GetOffset(); got != 10 {
			t.Errorf("a new session of the same name has %d samples", got)
		}
	}
}

func TestAFailedSolveIsReportedAndLosesNoSample(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir()})
	settings := small()
	settings.Method = pb.Method_METHOD_COMPANION // one tone has rank 2, not 8
	c.create("a", settings)
	f := c.open("a", pb.Solving_SOLVING_IN_STEP)
	f.send(0, tone(0, 70), 70)
	st.Must(t, f.CloseSend())
	responses, err := drain(f)
	refused(t, err, codes.FailedPrecondition, "dependent")
	if failure := responses[0].GetSolveFailure(); failure.GetOffset() != 64 || !strings.Contains(failure.GetMessage(), "dependent") {
		t.Errorf("the first message is %v", responses[0])
	}
	if last := responses[len(responses)-1]; last.GetAck().GetDurableOffset() != 70 {
		t.Errorf("the last message is %v", last)
	}
	refused(t, errOf(c.GetSpectrum(c.ctx, &pb.GetSpectrumRequest{Session: "a"})), codes.FailedPrecondition, "dependent")
	refused(t, errOf(c.watch("a")), codes.FailedPrecondition, "dependent")
}
