package sdk

import (
	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// digest is the API's InputDigest.
type digest struct{ values, times, runs uint32 }

func digestOf(d *pb.InputDigest) digest {
	return digest{d.GetValues(), d.GetTimes(), d.GetRuns()}
}

// message is the Writer's own copy of a batch, with its place in the session.
type message struct {
	Batch
	start, end uint64 // offsets
	before     digest // of the samples before start
}

// digestAt returns the digest of the samples before offset, which must lie from
// m.start to m.end.
func (m *message) digestAt(offset uint64) digest {
	d, n, all := m.before, int(offset-m.start), int(m.end-m.start)
	d.values = wire.Checksum(d.values, m.Values[:len(m.Values)/all*n])
	d.times = wire.Checksum(d.times, m.Times[:len(m.Times)/all*n])
	if m.NewRun && n > 0 {
		d.runs = wire.ChecksumRun(d.runs, m.start)
	}
	return d
}

// cost is the memory that keeping m takes, bookkeeping included.
func (m *message) cost() int { return 8*(cap(m.Values)+cap(m.Times)) + 128 }

// refill copies from into to, whose memory it reuses unless that would waste
// more than half.
func refill(to, from []float64) []float64 {
	if cap(to) > 2*len(from) {
		to = nil
	}
	return append(to[:0], from...)
}
