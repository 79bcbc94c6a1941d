package stream

import (
	"encoding/binary"
	"fmt"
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
// sections of the Info, the tracker and the state, and a CRC-32C of all that. A
// summary is the format and the Info. A log has the format of its checkpoint.
// docs/session-format.md gives the layouts.
const (
	magic        = "KOOPSESS"
	format       = 2
	checksumSize = 4
)

// The kinds of entry in a log record.
const (
	batchEntry   = 1
	trackerEntry = 2
)

// checksum makes its table, which package crc32 keeps, only once it is needed.
func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

func (info *Info) code(c *state.Codec) {
	c.Section("session", 1, func(int) { info.codeFields(c) })
}

func (info *Info) codeFields(c *state.Codec) {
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

// damaged is the error for bytes that fail their checksum.
func damaged(format string, args ...any) error { return refusal.New(ErrDamaged, format, args...) }

// unreadable is the error for bytes that are as they were written, and that this
// version cannot use. Another version may, so they must be left alone.
func unreadable(cause any) error {
	return refusal.New(ErrUnreadable, "the session's checksums hold, but this version of koopstream cannot read it (%v); "+
		"it is left as it is, for the version that wrote it or a later one", cause)
}

// A body is stored fields, and the format that they are in.
type body struct {
	format uint64
	data   []byte
}

func (b body) reader() *state.Codec {
	if b.format == 1 {
		return state.NewFormat1Reader(b.data)
	}
	return state.NewReader(b.data)
}

func appendSummary(data []byte, info Info) []byte {
	c := state.NewWriter(binary.LittleEndian.AppendUint64(data, format))
	info.code(c)
	return c.Data()
}

func encodeSummary(info Info) []byte { return appendSummary(make([]byte, 0, 320), info) }

// cutSummary reads the format and the Info, and returns what follows them.
func cutSummary(data []byte) (info Info, rest body, err error) {
	c := state.NewReader(data)
	c.Uint64(&rest.format)
	if !c.Check(rest.format > 0, "the format is 0") {
		return Info{}, body{}, unreadable(c.Err())
	}
	if rest.format > format {
		return Info{}, body{}, refusal.New(store.ErrVersion,
			"the session has format %d, and this version of koopstream reads up to format %d; upgrade it", rest.format, format)
	}
	rest.data = c.Data()
	c = rest.reader()
	info.code(c)
	if err := c.Err(); err != nil {
		return Info{}, body{}, unreadable(err)
	}
	rest.data = c.Data()
	return info, rest, nil
}

func decodeSummary(data []byte) (Info, error) {
	info, _, err := cutSummary(data)
	info.Durable = info.Received
	return info, err
}

// checkStorable refuses settings whose checkpoint outgrows the store even if the
// samples are one unbroken run.
func checkStorable(settings analysis.Settings) error {
	size := settings.StoredBytes()
	if size <= store.MaxWriteBytes {
		return nil
	}
	return refusal.New(ErrLimit, "with %d channels these settings make a checkpoint of %s, and the store takes at most %s; "+
		"use fewer channels, fewer `delays` or a smaller `stride`, or a server with --no-store",
		len(settings.Channels), formatBytes(size), formatBytes(store.MaxWriteBytes))
}

// encode appends a checkpoint to data. The caller holds work, or is alone.
func (s *Session) encode(data []byte, info Info) ([]byte, error) {
	if err := s.catchUp(); err != nil {
		return nil, err
	}
	start := len(data)
	c := state.NewWriter(appendSummary(append(data, magic...), info))
	err := contain(s.m.config.Logger, "writing a checkpoint", func() error {
		s.codeTracker(c)
		s.state.Code(c)
		return nil
	})
	data = c.Data()
	return binary.LittleEndian.AppendUint32(data, checksum(data[start:])), err
}

func (s *Session) codeTracker(c *state.Codec) {
	s.naming.Lock()
	defer s.naming.Unlock()
	s.tracker.Code(c)
}

// checkMagic says whether data, which may be only the start of a file, begins as
// a checkpoint does.
func checkMagic(data []byte) error {
	n := min(len(data), len(magic))
	if string(data[:n]) != magic[:n] {
		return damaged("it does not begin as a koopstream session does")
	}
	return nil
}

// verify says whether a checkpoint is as it was written.
func verify(data []byte) error {
	if err := checkMagic(data); err != nil {
		return err
	}
	end := len(data) - checksumSize
	if end < len(magic) || checksum(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return damaged("its checksum does not match, so it was cut short or altered")
	}
	return nil
}

// decodeHeader checks a checkpoint, and reads as much of it as tells how much
// memory the session needs. It returns the rest for decodeBody.
func decodeHeader(data []byte) (Info, body, error) {
	if err := verify(data); err != nil {
		return Info{}, body{}, err
	}
	info, rest, err := cutSummary(data[len(magic) : len(data)-checksumSize])
	if err != nil {
		return Info{}, body{}, err
	}
	info.Settings, err = info.Settings.Resolve()
	if err != nil {
		return Info{}, body{}, unreadable(err)
	}
	return info, rest, nil
}

func (s *Session) decodeBody(b body) error {
	c := b.reader()
	s.codeTracker(c)
	s.state.Code(c)
	if !c.Check(len(c.Data()) == 0, "bytes follow its end") {
		return unreadable(c.Err())
	}
	return nil
}

// restore reads the body of a stored checkpoint, replays the log onto it, and
// checks that it has arrived where the summary says.
func (s *Session) restore(b body, stored store.Session) error {
	if err := s.decodeBody(b); err != nil {
		return err
	}
	s.journal.rebase(len(stored.Checkpoint))
	s.journal.outdated = b.format != format
	s.journal.logOnly = checkStorable(s.info.Settings) != nil
	for _, record := range stored.Records {
		s.journal.logBytes += len(record)
		if err := s.replay(body{b.format, record}.reader()); err != nil {
			return err
		}
	}
	summary, err := decodeSummary(stored.Summary)
	if err != nil {
		return err
	}
	if summary.Received != s.info.Received || summary.Digest != s.info.Digest {
		return unreadable(fmt.Sprintf("its log leads to %d samples, which are not the %d that were committed", s.info.Received, summary.Received))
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

func (s *Session) replay(c *state.Codec) error {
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
		return unreadable(err)
	}
	return nil
}
