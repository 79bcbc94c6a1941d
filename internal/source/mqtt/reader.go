package mqtt

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/message"
)

const (
	// A commit is asked for once the topic falls silent. While fewer than fewPending
	// messages wait for one, the oldest lingers for company.
	fewPending = 10
	linger     = 20 * time.Millisecond
	// mostPending bounds the messages that wait while the topic is never silent.
	mostPending = remembered / 16
)

// A Reader yields the samples of a subscription. It is not safe for concurrent use.
type Reader struct {
	// Flush must return once all the samples that Next has given are durable.
	Flush func(context.Context) error

	ctx    context.Context
	sub    *Subscription
	opts   decode.Options
	layout *message.Layout
	info   decode.Info
	seen   *seen
	topic  string     // of the first message
	ahead  []delivery // read by the survey, and not yet used

	ready    []decode.Batch // read, and not yet given
	newRun   bool           // the next sample starts one
	late     bool           // the last samples came out of order
	blockEnd float64        // the time at which the next block of samples should begin
	// Of samples: how many the last message had, and how many have been read and given.
	usual       int
	read, given uint64
	skipped     int64 // messages that could not be read

	pending []pending
	since   time.Time // when the oldest of them came
}

// A pending message is acknowledged once end samples are durable.
type pending struct {
	ack func()
	end uint64
}

// Open waits for the first messages, and learns their layout. If the session exists, known
// is its layout. Ending ctx ends any wait. The subscription stays the caller's to close.
func Open(ctx context.Context, sub *Subscription, opts decode.Options, known *message.Layout) (*Reader, error) {
	r := &Reader{ctx: ctx, sub: sub, opts: opts, seen: newSeen()}
	if err := r.survey(known); err != nil {
		return nil, err
	}
	r.info.Seconds, r.info.Step = r.layout.Seconds, cmp.Or(r.info.Step, r.layout.Step)
	r.info.Channels = slices.Clone(r.info.Channels)
	for c, name := range r.layout.Channels {
		r.info.Channels[c].Name = name
	}
	return r, nil
}

// Check refuses the options that make no sense for a topic.
func Check(opts decode.Options) error {
	if opts.From != "" || opts.To != "" || opts.Beside || opts.Snapshots || opts.Unwrap {
		return decode.Refuse("--from, --to, --beside, --snapshots and --unwrap are for files and pipes, and not for a topic")
	}
	return (&decode.Request{Options: opts}).Check([]string{"-"})
}

// Info returns what the first messages showed.
func (r *Reader) Info() decode.Info { return r.info }

// Progress returns zeros, as a topic has no end.
func (r *Reader) Progress() (done, total int64) { return 0, 0 }

// Close does nothing.
func (r *Reader) Close() error { return nil }

// Next returns between 1 and limit samples. Before it waits for more, it has those given
// so far made durable, and acknowledges their messages.
func (r *Reader) Next(limit int) (decode.Batch, error) {
	if r.opts.Samples > 0 {
		limit = int(min(int64(limit), r.opts.Samples-int64(r.given)))
		if limit == 0 {
			return decode.Batch{}, io.EOF
		}
	}
	for len(r.ready) == 0 {
		d, err := r.await()
		if err != nil {
			return decode.Batch{}, err
		}
		if err := r.take(d); err != nil {
			return decode.Batch{}, err
		}
	}
	width := len(r.layout.Channels)
	b := r.ready[0]
	if n := max(limit, 1); n*width < len(b.Values) {
		timed := min(n, len(b.Times))
		r.ready[0] = decode.Batch{Values: b.Values[n*width:], Times: b.Times[timed:]}
		b.Values, b.Times = b.Values[:n*width], b.Times[:timed]
	} else {
		r.ready = r.ready[1:]
	}
	r.given += uint64(len(b.Values) / width)
	return b, nil
}

// await returns the next message. All samples read have been given.
func (r *Reader) await() (delivery, error) {
	if len(r.pending) > 0 && len(r.pending) < mostPending {
		patience := time.Duration(0)
		if len(r.pending) < fewPending {
			patience = max(linger-time.Since(r.since), 0)
		}
		d, err := r.following(patience)
		if !errors.Is(err, feed.ErrIdle) {
			return d, err
		}
	}
	if len(r.pending) > 0 {
		if err := r.Flush(r.ctx); err != nil {
			return delivery{}, err
		}
		r.Acknowledge(r.given)
	}
	return r.following(feed.Forever)
}

// Acknowledge releases the messages within the first so many samples that Next has given.
func (r *Reader) Acknowledge(durable uint64) {
	for len(r.pending) > 0 && r.pending[0].end <= durable {
		r.pending[0].ack()
		r.pending = r.pending[1:]
	}
}

func (r *Reader) following(patience time.Duration) (delivery, error) {
	if len(r.ahead) == 0 {
		return r.arrival(patience)
	}
	d := r.ahead[0]
	r.ahead = r.ahead[1:]
	return d, nil
}

// arrival returns the subscription's next message, unless that would mix two sensors.
func (r *Reader) arrival(patience time.Duration) (delivery, error) {
	d, err := r.sub.next(r.ctx, patience)
	if err != nil || r.opts.Where != "" || !r.mayHoldSamples(d.Payload()) {
		return d, err
	}
	if r.topic == "" {
		r.topic = d.Topic()
	}
	if d.Topic() != r.topic {
		return d, r.blame(decode.Refuse("messages come on both %s and %s, and would be read as one signal", decode.Quote([]byte(r.topic)), decode.Quote([]byte(d.Topic()))).
			Advise("subscribe to one, or pick rows with --where"))
	}
	return d, nil
}

// take makes a message's samples ready, and has it wait for them to be durable.
func (r *Reader) take(d delivery) error {
	if s := r.samplesOf(d); s != nil {
		if !r.layout.Timed && s.Step > 0 && s.Step != r.info.Step {
			return r.blame(decode.Refuse("the step changes from %g to %g", r.info.Step, s.Step).Advise("feed another session, or send times"))
		}
		from, width := 0, len(r.layout.Channels)
		for _, to := range append(s.RunStarts, s.Len()) {
			b := decode.Batch{Values: s.Values[from*width : to*width], NewRun: r.newRun || from > 0}
			if r.layout.Timed {
				b.Times = s.Times[from:to]
			}
			r.ready = append(r.ready, b)
			from, r.newRun = to, false
		}
		r.read += uint64(from)
	}
	if d.Qos() > 0 {
		if len(r.pending) == 0 {
			r.since = time.Now()
		}
		r.pending = append(r.pending, pending{d.Ack, r.read})
	}
	return nil
}

// samplesOf returns a message's new samples, or nil if it has none. Without times, a hole
// of unknown length starts a new run.
func (r *Reader) samplesOf(d delivery) *message.Samples {
	timed := r.layout.Timed
	r.newRun = r.newRun || d.afterLoss && !timed
	if r.seen.redelivered(d) || r.topic != "" && d.Topic() != r.topic { // another topic has only words
		return nil
	}
	s, err := r.layout.Read(context.WithoutCancel(r.ctx), d.Payload())
	if err != nil {
		return r.standIn(err)
	}
	if s.Len() == 0 {
		return nil
	}
	r.usual = s.Len()
	if !timed {
		r.newRun = r.newRun || d.late != r.late
		r.late = d.late
	}
	if !timed || d.late { // the session skips a time that does not advance
		return s
	}
	repeated, restarted := r.seen.place(d.Payload(), s.Times[0])
	if repeated {
		return nil
	}
	if restarted {
		r.newRun = true
		r.sub.say("note: the clock went back to %.15g, so a new run begins there", s.Times[0])
	}
	r.followOn(s)
	return s
}

// followOn moves a block of samples to the end of the block before, if its stamp is less
// than half a block from there. Such a stamp only jitters, as in a file of blocks.
func (r *Reader) followOn(s *message.Samples) {
	n := len(s.Times)
	if !s.Blocks || n < 2 || len(s.RunStarts) > 0 {
		return
	}
	step := (s.Times[n-1] - s.Times[0]) / float64(n-1)
	late := s.Times[0] - r.blockEnd
	if miss := math.Abs(late); !r.newRun && r.read > 0 && miss > step/100 && miss < float64(n)*step/2 {
		for i := range s.Times {
			s.Times[i] -= late
		}
	}
	r.blockEnd = s.Times[n-1] + step
}

// standIn reports a message that cannot be read, and returns the missing sample that it stands for.
func (r *Reader) standIn(fault error) *message.Samples {
	r.skipped++
	if r.skipped&(r.skipped-1) == 0 {
		r.sub.say("warning: %s so far could not be read; the last: %v", decode.Plural(r.skipped, "message"), fault)
	}
	if r.layout.Timed {
		return nil
	}
	if r.usual != 1 {
		r.newRun = r.read > 0
		return nil
	}
	missing := &message.Samples{Values: slices.Repeat([]float64{math.NaN()}, len(r.layout.Channels))}
	missing.Channels = r.info.Channels
	return missing
}

// CatchUp deals with the first messages for a session that has samples with times, the last
// at end, a step apart. An earlier process may have delivered them and died before it
// could say so. Each goes to resend, which makes durable those of its samples that the
// session lacks and reports whether there were any, until a message is plainly new.
func (r *Reader) CatchUp(end, step float64, resend func(*message.Samples) (fresh bool, err error)) error {
	for {
		d, err := r.following(feed.Forever)
		if err != nil {
			return err
		}
		s, err := r.layout.Read(r.ctx, d.Payload())
		if r.ctx.Err() != nil {
			return r.ctx.Err()
		}
		if err != nil {
			r.standIn(err)
		}
		if err != nil || s.Len() == 0 {
			d.Ack()
			continue
		}
		horizon := end - disorder*float64(s.Len())*step
		if !d.Duplicate() && s.Times[0] < horizon { // the clock has started again meanwhile
			r.seen.starts = []float64{horizon}
			r.ahead = slices.Insert(r.ahead, 0, d)
			return nil
		}
		fresh, err := resend(s)
		if err != nil {
			return err
		}
		r.seen.redelivered(d)
		r.seen.place(d.Payload(), s.Times[0])
		d.Ack()
		if fresh && !d.Duplicate() {
			r.seen.starts = []float64{horizon}
			return nil
		}
	}
}

// blame puts the topic's name on a fault of its messages.
func (r *Reader) blame(err error) error {
	fault, ok := errors.AsType[*decode.Error](err)
	if !ok {
		return err
	}
	named := *fault
	named.File = r.sub.String()
	return &named
}
