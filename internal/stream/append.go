package stream

import (
	"context"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/refusal"
)

// A Receipt says what became of a batch.
type Receipt struct {
	// Durable is the offset after it.
	Durable uint64
	// Appended counts its new samples, and Skipped those that the session had.
	Appended, Skipped uint64
	// Differs says that it overlaps the session's samples with other values.
	Differs bool
}

// Append adds one batch, and returns once the session is durable up to its end.
// With no offset the batch goes at the end, but for the samples that its times show
// to be a retry. Further trajectories begin at the samples numbered in runStarts.
// Calls take turns, and wait for a Writer as another would.
func (s *Session) Append(ctx context.Context, offset *uint64, batch analysis.Batch, runStarts []int) (Receipt, error) {
	count := len(batch.Values) / s.channels
	for i, start := range runStarts {
		if start <= 0 || start >= count || i > 0 && start <= runStarts[i-1] {
			return Receipt{}, refusal.New(ErrInvalid, "run_starts must rise, from above 0 to below the %d samples sent", count)
		}
	}
	receipt, err := s.appendInTurn(ctx, offset, batch, runStarts)
	if err != nil {
		return Receipt{}, err
	}
	// Even skipped samples may be waiting for their commit.
	return receipt, s.Flush(ctx)
}

func (s *Session) appendInTurn(ctx context.Context, offset *uint64, batch analysis.Batch, runStarts []int) (Receipt, error) {
	if err := s.m.appends.lock(ctx, s.name); err != nil {
		return Receipt{}, err
	}
	defer s.m.appends.unlock(s.name)
	// A caller that hangs up must not leave half a batch behind.
	w, err := s.Write(context.WithoutCancel(ctx), "", AtEnd)
	if err != nil {
		return Receipt{}, err
	}
	defer w.Close()

	var receipt Receipt
	var done int // of the batch's samples
	err = s.inspect(batch, func() {
		if offset == nil && len(batch.Times) > 0 {
			done, receipt.Differs = s.state.Resent(batch)
		}
	})
	if err != nil {
		return Receipt{}, err
	}
	before, _ := w.Offsets()
	at := before
	if offset != nil {
		at = *offset
		receipt.Differs = w.Contradicts(at, batch)
	}
	count := len(batch.Values) / s.channels
	for _, end := range append(slices.Clip(runStarts), count) {
		if end <= done && end < count {
			continue
		}
		run, _ := cut(batch, end, s.channels)
		if done > 0 {
			_, run = cut(run, done, s.channels)
			_, run.NewRun = slices.BinarySearch(runStarts, done)
		}
		if err := w.Append(at, run, nil); err != nil {
			return Receipt{}, err
		}
		at += uint64(end - done)
		done = end
	}
	receipt.Durable, _ = w.Offsets()
	receipt.Appended = receipt.Durable - before
	receipt.Skipped = uint64(count) - receipt.Appended
	return receipt, nil
}

// Contradicts reports whether a batch is known to differ from the samples that the
// session has at its offsets, and that Append would skip.
func (w *Writer) Contradicts(offset uint64, batch analysis.Batch) (differs bool) {
	s, received := w.s, w.settled.Load()
	if offset >= received || len(batch.Values) == 0 {
		return false
	}
	_ = s.inspect(batch, func() { // Append reports a fault
		behind := received - offset
		overlap, _ := cut(batch, int(min(behind, uint64(len(batch.Values)/s.channels))), s.channels)
		differs = s.state.Contradicts(overlap, behind)
	})
	return differs
}

// inspect runs look on a state that has every sample received, if the batch is sound.
func (s *Session) inspect(batch analysis.Batch, look func()) error {
	s.work.Lock()
	defer s.work.Unlock()
	if err := s.state.Check(batch); err != nil {
		return err
	}
	if err := s.catchUp(); err != nil {
		return err
	}
	look()
	return nil
}
