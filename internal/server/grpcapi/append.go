package grpcapi

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/wire"
)

// Append adds samples to a session, durably.
func (v *Service) Append(ctx context.Context, request *pb.AppendRequest) (*pb.AppendResponse, error) {
	session, err := v.open(ctx, request.GetSession(), auth.Write)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	batch := analysis.Batch{Values: request.GetValues(), Times: request.GetTimes(), NewRun: request.GetNewRun()}
	receipt, err := session.Append(ctx, request.Offset, batch, each(request.GetRunStarts(), func(n uint32) int { return int(n) }))
	if err != nil {
		return nil, err
	}
	response := &pb.AppendResponse{DurableOffset: receipt.Durable, Appended: receipt.Appended, Skipped: receipt.Skipped}
	const restarted = "if the clock has started again, set new_run"
	switch {
	case receipt.Differs && request.Offset != nil:
		response.Warnings = []string{otherSamples(request.GetOffset())}
	case receipt.Differs:
		response.Warnings = []string{"the times go back to samples that the session has with other values; " + restarted}
	case receipt.Skipped > 0 && request.Offset == nil:
		response.Warnings = []string{fmt.Sprintf("skipped %s at times that the session covers, as for a retry; %s",
			phrase.Count(int(receipt.Skipped), "sample"), restarted)}
	}
	return response, nil
}

// repeatable reports whether a request may be sent again after its answer is lost.
func repeatable(request any) bool {
	r, ok := request.(*pb.AppendRequest)
	return !ok || r.Offset != nil || len(r.GetTimes()) > 0
}

func otherSamples(offset uint64) string {
	return fmt.Sprintf("samples sent from offset %d were skipped, though they differ from those that the session has there; "+
		"an offset counts all the samples sent to the session before", offset)
}

// overlaps watches a Stream call for offsets that lose samples.
type overlaps struct {
	values, times prefix // of the longest batch at offset 0
	warning       atomic.Pointer[string]
}

// check refuses a batch whose offset was forgotten, and notes one that is skipped
// though it differs from what the session has.
func (o *overlaps) check(w *stream.Writer, offset uint64, batch analysis.Batch) error {
	if offset == 0 && (o.values.differs(batch.Values) || o.times.differs(batch.Times)) {
		received, _ := w.Offsets()
		return invalid("a second batch at offset 0 has other samples than the first; set each batch's offset to the "+
			"number of samples sent before it, which is now %d, or use the call Append", received)
	}
	if o.warning.Load() == nil && w.Contradicts(offset, batch) {
		o.warning.Store(new(otherSamples(offset)))
	}
	return nil
}

// warn adds the call's warning, if it has one, to a spectrum that is sent on it.
func (o *overlaps) warn(spectrum *pb.Spectrum) *pb.Spectrum {
	if warning := o.warning.Load(); warning != nil {
		spectrum.Warnings = append(slices.Clip(spectrum.Warnings), *warning)
	}
	return spectrum
}

// prefixHead is how many numbers a prefix keeps whole, to compare shorter lists with.
const prefixHead = 256

// A prefix remembers how a list of numbers begins.
type prefix struct {
	head     []float64
	length   int
	checksum uint32
}

// differs reports whether the numbers are known to begin otherwise. If not, it
// remembers the longer list.
func (p *prefix) differs(numbers []float64) bool {
	if len(numbers) < p.length {
		n := min(len(numbers), len(p.head))
		return wire.Checksum(0, numbers[:n]) != wire.Checksum(0, p.head[:n])
	}
	if wire.Checksum(0, numbers[:p.length]) != p.checksum {
		return true
	}
	p.head = append(p.head[:0], numbers[:min(len(numbers), prefixHead)]...)
	p.checksum = wire.Checksum(p.checksum, numbers[p.length:])
	p.length = len(numbers)
	return false
}
