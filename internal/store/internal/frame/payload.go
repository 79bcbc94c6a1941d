package frame

import (
	"encoding/binary"
	"iter"

	"github.com/koopstream/koopstream/internal/store"
)

// PartSize is the most payload that one frame holds. With its headers, a full
// part just fills 64 pages of bbolt.
const PartSize = 256<<10 - 128

// A Piece is a frame of kind Part: piece number Index of a payload.
type Piece struct {
	Series uint64 // a random number that all pieces of one payload share
	Index  uint64
	Data   []byte
}

// Layout implements Value.
func (p *Piece) Layout() (Kind, []*uint64, []*[]byte) {
	return Part, []*uint64{&p.Series, &p.Index}, []*[]byte{&p.Data}
}

// DecodePiece returns the data of a piece, which must be the one asked for.
func DecodePiece(b []byte, series, index uint64) ([]byte, error) {
	var piece Piece
	if err := Decode(b, &piece); err != nil {
		return nil, err
	}
	if piece.Series != series || piece.Index != index {
		return nil, Damaged("part %d is not the one that was written", index)
	}
	return piece.Data, nil
}

// PayloadSize returns the number of bytes that Split yields.
func PayloadSize(w store.Write) int {
	size := w.Size() + 4*len(w.Records)
	if w.Checkpoint != nil {
		size += 4
	}
	return size
}

// Split yields the payload of a write in pieces of at most PartSize bytes, each
// valid until the next. A payload is the checkpoint, if any, and the records,
// each after its length, so that appending payloads appends records.
func Split(w store.Write) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		piece := make([]byte, 0, min(PartSize, PayloadSize(w)))
		put := func(b []byte) bool {
			for len(b) > 0 {
				n := min(len(b), PartSize-len(piece))
				piece, b = append(piece, b[:n]...), b[n:]
				if len(piece) == PartSize {
					if !yield(piece) {
						return false
					}
					piece = piece[:0]
				}
			}
			return true
		}
		items := w.Records
		if w.Checkpoint != nil {
			items = append([][]byte{w.Checkpoint}, items...)
		}
		var length [4]byte
		for _, item := range items {
			binary.LittleEndian.PutUint32(length[:], uint32(len(item)))
			if !put(length[:]) || !put(item) {
				return
			}
		}
		if len(piece) > 0 {
			yield(piece)
		}
	}
}

// Parse returns the session in a payload that starts with a checkpoint. The
// session refers to the payload.
func Parse(summary, payload []byte) (store.Session, error) {
	checkpoint, payload, ok := cutField(payload)
	session := store.Session{Summary: summary, Checkpoint: checkpoint}
	for ok && len(payload) > 0 {
		var record []byte
		record, payload, ok = cutField(payload)
		session.Records = append(session.Records, record)
	}
	if !ok {
		return store.Session{}, Damaged("the checkpoint or its log is cut short")
	}
	return session, nil
}
