package mqtt

import (
	"hash/maphash"
	"slices"
)

const (
	// remembered bounds the messages that are recognised if they come again. A broker
	// numbers them in turn, and has twice as many numbers.
	remembered = 1 << 15
	// disorder is by how many messages a time may go back without starting a new run.
	disorder = 32
)

// seen tells messages that come again from new ones, and a clock that has started
// again from a message that is late.
type seen struct {
	seed maphash.Seed
	// packets has each message's number and payload, as the broker would repeat them.
	// payloads has those of this run, as a publisher would.
	packets, payloads recent[fingerprint]
	// starts are the first times of the newest messages.
	starts []float64
	// coarse says that different messages have had the same time, so that equal ones may too.
	coarse bool
}

type fingerprint struct {
	payload uint64
	packet  uint16
}

func newSeen() *seen { return &seen{seed: maphash.MakeSeed()} }

// redelivered reports whether the broker says that it sends a message again, and it has come before.
func (s *seen) redelivered(d delivery) bool {
	if d.Qos() == 0 {
		return false
	}
	return s.packets.add(fingerprint{maphash.Bytes(s.seed, d.Payload()), d.MessageID()}) && d.Duplicate()
}

// place judges a message with times, of which the first is start.
func (s *seen) place(payload []byte, start float64) (repeated, newRun bool) {
	hash := fingerprint{payload: maphash.Bytes(s.seed, payload)}
	tied := len(s.starts) > 0 && start == s.starts[len(s.starts)-1]
	if s.payloads.add(hash) && (!tied || !s.coarse) {
		return true, false
	}
	s.coarse = s.coarse || tied
	newRun = len(s.starts) > 0 && start < slices.Min(s.starts)
	if newRun {
		s.payloads, s.starts = recent[fingerprint]{}, nil
		s.payloads.add(hash)
	}
	s.starts = append(s.starts[max(len(s.starts)+1-disorder, 0):], start)
	return false, newRun
}

// recent is a set of the keys last added: at least half of remembered, and at most all.
type recent[K comparable] struct{ newer, older map[K]bool }

// add reports whether the key was there already.
func (r *recent[K]) add(key K) bool {
	if r.newer[key] || r.older[key] {
		return true
	}
	if r.newer == nil || len(r.newer) == remembered/2 {
		r.newer, r.older = map[K]bool{}, r.newer
	}
	r.newer[key] = true
	return false
}
