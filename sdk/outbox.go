package sdk

import (
	"fmt"
	"sync"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// outbox holds the samples that are written but not yet durable, and checks
// them against what the session has. It knows nothing of goroutines.
type outbox struct {
	pool     sync.Pool // of released messages
	recycles bool      // released messages may go to the pool
	channels int

	kept []*message // consecutive, ending at sealed
	next int        // kept[next:] is still to be sent on this connection
	cost int        // of kept
	tail Batch      // small writes that follow sealed, gathered into one message

	sealed uint64 // the offset after the last sample put in a message
	digest digest // of the samples before sealed

	received, durable uint64
	hurry, hurried    uint64 // the offsets up to which a Flush is wanted, and has been sent

	// While the input has not reached the received offset, unproven is set and
	// nothing is sent; on reaching it, the input must have the digest expected.
	unproven bool
	expected digest
}

func (o *outbox) written() uint64 { return o.sealed + uint64(len(o.tail.Values)/o.channels) }

// gatherBelow is the number of values from which a write is a message of its own.
const gatherBelow = 2048

// add takes a batch of at least one sample that fits in a message.
func (o *outbox) add(b Batch) error {
	large := len(b.Values) >= gatherBelow
	if large || b.NewRun {
		if err := o.sealTail(); err != nil {
			return err
		}
	}
	if large {
		return o.seal(b)
	}
	o.tail.NewRun = o.tail.NewRun || b.NewRun
	o.tail.Values = append(o.tail.Values, b.Values...)
	o.tail.Times = append(o.tail.Times, b.Times...)
	if len(o.tail.Values) >= 2*gatherBelow || o.unproven && o.written() >= o.received {
		return o.sealTail()
	}
	return nil
}

func (o *outbox) sealTail() error {
	if len(o.tail.Values) == 0 {
		return nil
	}
	err := o.seal(o.tail)
	o.tail = Batch{Values: o.tail.Values[:0], Times: o.tail.Times[:0]}
	return err
}

func (o *outbox) seal(b Batch) error {
	m, ok := o.pool.Get().(*message)
	if !ok {
		m = new(message)
	}
	m.Batch = Batch{Values: refill(m.Values, b.Values), Times: refill(m.Times, b.Times), NewRun: b.NewRun}
	m.start, m.end, m.before = o.sealed, o.sealed+uint64(len(b.Values)/o.channels), o.digest
	if o.unproven && m.end >= o.received {
		if err := compare(m.digestAt(o.received), o.expected, o.received); err != nil {
			return err
		}
		o.unproven = false
	}
	o.sealed, o.digest = m.end, m.digestAt(m.end)
	o.kept = append(o.kept, m)
	o.cost += m.cost()
	o.release(o.durable)
	return nil
}

// release drops the messages that end at or before offset.
func (o *outbox) release(offset uint64) {
	for len(o.kept) > 0 && o.kept[0].end <= offset {
		o.cost -= o.kept[0].cost()
		if o.recycles {
			o.pool.Put(o.kept[0])
		}
		o.kept[0] = nil
		o.kept, o.next = o.kept[1:], max(o.next-1, 0)
	}
}

// unsent returns the next message that the server lacks and counts it as sent,
// or nil if there is none.
func (o *outbox) unsent() (*message, error) {
	if o.unproven {
		return nil, nil
	}
	for o.next < len(o.kept) && o.kept[o.next].end <= o.received {
		o.next++
	}
	if o.next == len(o.kept) {
		if err := o.sealTail(); err != nil || o.next == len(o.kept) {
			return nil, err
		}
	}
	o.next++
	return o.kept[o.next-1], nil
}

// flushDue reports, once, that the server should be asked to commit. Call it
// when nothing is unsent.
func (o *outbox) flushDue() bool {
	due := o.hurry > max(o.hurried, o.durable)
	o.hurried = o.hurry
	return due
}

// acknowledge takes an Ack.
func (o *outbox) acknowledge(ack *pb.Ack) {
	o.received, o.durable = max(o.received, ack.GetReceivedOffset()), max(o.durable, ack.GetDurableOffset())
	o.release(o.durable)
}

// rewind goes back to where the session stands on a new connection, having
// checked that what the session holds is what was written.
func (o *outbox) rewind(session *Session) error {
	if err := o.sealTail(); err != nil {
		return err
	}
	at, theirs := session.GetReceivedOffset(), digestOf(session.GetDigest())
	switch {
	case at > o.sealed && o.unproven:
		o.expected = theirs
	case at > o.sealed:
		return fmt.Errorf("%w: it has %d samples, and only %d were written here", ErrOtherInput, at, o.sealed)
	default:
		ours, ok := o.digestAt(at)
		if !ok {
			return fmt.Errorf("%w: it is back at %d samples, and those that follow are no longer at hand", ErrRolledBack, at)
		}
		if err := compare(ours, theirs, at); err != nil {
			return err
		}
		o.unproven = false
	}
	o.next, o.hurried, o.received, o.durable = 0, 0, at, session.GetDurableOffset()
	o.release(o.durable)
	return nil
}

func (o *outbox) digestAt(offset uint64) (digest, bool) {
	for _, m := range o.kept {
		if m.start <= offset && offset < m.end {
			return m.digestAt(offset), true
		}
	}
	return o.digest, offset == o.sealed
}

func compare(ours, theirs digest, samples uint64) error {
	var what string
	switch {
	case ours.values != theirs.values:
		what = "values"
	case ours.times != theirs.times:
		what = "times"
	case ours.runs != theirs.runs:
		what = "breaks between runs"
	default:
		return nil
	}
	return fmt.Errorf("%w: the %s differ within its %d samples", ErrOtherInput, what, samples)
}
