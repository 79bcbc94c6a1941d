package stream

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/state"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/wire"
)

// A checkpoint, which is also an exported file, is the magic, the format, the
// Info, the tracker, the state and a CRC-32C of all that. A summary is the
// format and the Info. docs/session-format.md gives the layouts.
const (
	magic        = "KOOPSESS"
	format       = 1
	checksumSize = 4
)

// The kinds of entry in a log record.
const (
	batchEntry   = 1
	trackerEntry = 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (info *Info) code(c *state.Codec) {
	c.String(&info.Name)
	c.Uint64(&info.Received)
	state.Int(c, &info.Digest.Values)
	state.Int(c, &info.Digest.Times)
	state.Int(c, &info.Digest.Runs)
	c.Bool(&info.Finished)
	state.Int(c, &info.Verdict)
	codeTime(c, &info.Created)
	codeTime(c, &info.Updated)
	info.Settings.Code(c)
	c.Check(info.Received < 1<<62, "the offset is out of range")
	c.Check(info.Verdict >= 0 && info.Verdict <= estimator.NoOscillation, "the verdict is unknown")
}

func codeTime(c *state.Codec, t *time.Time) {
	nanoseconds := t.UnixNano()
	state.Int(c, &nanoseconds)
	*t = time.Unix(0, nanoseconds)
}

func damaged(format string, args ...any) error { return refusal.New(ErrDamaged, format, args...) }

// codeSummary codes the format and the Info.
func codeSummary(c *state.Codec, info *Info) error {
	version := uint64(format)
	c.Uint64(&version)
	if version > format {
		return refusal.New(store.ErrVersion, "the session has format %d, and this version of koopstream reads only format %d; upgrade it", version, format)
	}
	c.Check(version == format, "the format is 0")
	info.code(c)
	if err := c.Err(); err != nil {
		return damaged("%v", err)
	}
	return nil
}

func encodeSummary(info Info) []byte {
	c := state.NewWriter(make([]byte, 0, 256))
	_ = codeSummary(c, &info) // only reading can fail
	return c.Data()
}

func decodeSummary(data []byte) (Info, error) {
	var info Info
	if err := codeSummary(state.NewReader(data), &info); err != nil {
		return Info{}, err
	}
	info.Durable = info.Received
	return info, nil
}

// encode appends a checkpoint to data. The caller holds work, or is alone.
func (s *Session) encode(data []byte, info Info) ([]byte, error) {
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	start := len(data)
	c := state.NewWriter(append(data, magic...))
	err := contain(s.m.config.Logger, "writing a checkpoint", func() error {
		_ = codeSummary(c, &info) // only reading can fail
		s.codeTracker(c)
		s.state.Code(c)
		return nil
	})
	data = c.Data()
	return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data[start:], castagnoli)), err
}

func (s *Session) codeTracker(c *state.Codec) {
	s.naming.Lock()
	defer s.naming.Unlock()
	s.tracker.Code(c)
}

// decodeHeader checks a checkpoint, and reads as much of it as tells how much
// memory the session needs. It returns the rest for decodeBody.
func decodeHeader(data []byte) (info Info, body []byte, err error) {
	end := len(data) - checksumSize
	if end < len(magic) || !bytes.HasPrefix(data, []byte(magic)) {
		return Info{}, nil, damaged("it does not begin as a koopstream session does")
	}
	if crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return Info{}, nil, damaged("its checksum does not match, so it was cut short or altered")
	}
	c := state.NewReader(data[len(magic):end])
	if err := codeSummary(c, &info); err != nil {
		return Info{}, nil, err
	}
	if info.Settings, err = info.Settings.Resolve(); err != nil {
		return Info{}, nil, damaged("its settings are not valid: %v", err)
	}
	return info, c.Data(), nil
}

func (s *Session) decodeBody(body []byte) error {
	c := state.NewReader(body)
	s.codeTracker(c)
	s.state.Code(c)
	if !c.Check(len(c.Data()) == 0, "bytes follow its end") {
		return damaged("%v", c.Err())
	}
	return nil
}

// restore reads the body of a stored checkpoint, replays the log onto it, and
// checks that it has arrived where the summary says.
func (s *Session) restore(body []byte, stored store.Session) error {
	if err := s.decodeBody(body); err != nil {
		return err
	}
	s.journal.rebase(len(stored.Checkpoint))
	for _, record := range stored.Records {
		s.journal.logBytes += len(record)
		if err := s.replay(record); err != nil {
			return err
		}
	}
	summary, err := decodeSummary(stored.Summary)
	if err != nil {
		return err
	}
	if summary.Received != s.info.Received || summary.Digest != s.info.Digest {
		return damaged("its log leads to %d samples, which are not the %d that were committed", s.info.Received, summary.Received)
	}
	s.info.Finished, s.info.Verdict, s.info.Updated = summary.Finished, summary.Verdict, summary.Updated
	return nil
}

// appendBatchEntry writes what replay reads, with the samples as one block.
func appendBatchEntry(record []byte, offset uint64, batch analysis.Batch) []byte {
	c, kind := state.NewWriter(record), uint64(batchEntry)
	c.Uint64(&kind)
	c.Uint64(&offset)
	c.Bool(&batch.NewRun)
	record = c.Data()
	for _, list := range [...][]float64{batch.Values, batch.Times} {
		record = wire.AppendFloats(binary.LittleEndian.AppendUint64(record, uint64(len(list))), list)
	}
	return record
}

// trackerEntry logs the modes' ids and histories, which samples do not decide.
func (s *Session) trackerEntry() []byte {
	c, kind := state.NewWriter(nil), uint64(trackerEntry)
	c.Uint64(&kind)
	s.codeTracker(c)
	return c.Data()
}

func (s *Session) replay(record []byte) error {
	c := state.NewReader(record)
	for len(c.Data()) > 0 {
		var kind, offset uint64
		var batch analysis.Batch
		if c.Uint64(&kind); kind == trackerEntry {
			s.tracker = analysis.Tracker{}
			s.codeTracker(c)
			continue
		}
		c.Check(kind == batchEntry, "a log entry is of no known kind")
		c.Uint64(&offset)
		c.Bool(&batch.NewRun)
		c.Floats(&batch.Values)
		c.Floats(&batch.Times)
		if c.Check(offset == s.info.Received && s.state.Check(batch) == nil, "a logged batch does not follow the one before") {
			s.state.Append(batch)
			s.info.Digest = s.info.Digest.extend(offset, batch)
			s.info.Received += uint64(len(batch.Values) / s.channels)
		}
	}
	if err := c.Err(); err != nil {
		return damaged("%v", err)
	}
	return nil
}
