package bolt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// The bucket "sessions" has a bucket for each session. That holds the head, the
// reason for any setting aside, and the numbered parts of the payload.
//
// Each part is alone in a bucket of its own. bbolt rewrites a whole leaf to add
// to it, and keeps up to four values to a leaf however large they are, so an
// append beside them would write the parts before it again.
var (
	sessionsKey = []byte("sessions")
	headKey     = []byte("head")
	damageKey   = []byte("damage")
	dataKey     = []byte("data")
)

const partKeySize = 8

func partKey(index uint64) []byte { return binary.BigEndian.AppendUint64(nil, index) }

// A position is a place in the parts of a payload.
type position struct {
	series uint64 // drawn anew for each checkpoint
	parts  uint64
}

// A content identifies a payload, however it is cut into parts.
type content struct{ size, checksum uint64 }

// A head describes a session, well enough to find it again without the tree.
type head struct {
	position
	content
	transaction   uint64 // the one that wrote this head
	name, summary []byte
}

func (h *head) Layout() (frame.Kind, []*uint64, []*[]byte) {
	return frame.Head, []*uint64{&h.series, &h.parts, &h.transaction, &h.size, &h.checksum}, []*[]byte{&h.name, &h.summary}
}

// A mark says why a session was set aside.
type mark struct{ reason []byte }

func (m *mark) Layout() (frame.Kind, []*uint64, []*[]byte) {
	return frame.Damage, nil, []*[]byte{&m.reason}
}

// readHead returns the head of a session, which lives as long as the
// transaction. For one that was set aside it returns the reason too.
func readHead(session *bbolt.Bucket) (head, error) {
	h, err := readBareHead(session)
	if marked := session.Get(damageKey); marked != nil {
		var m mark
		if err = frame.Decode(marked, &m); err == nil {
			err = frame.Damaged("%s", m.reason)
		}
	}
	return h, err
}

// readBareHead is readHead, but for heeding no mark.
func readBareHead(session *bbolt.Bucket) (head, error) {
	var h head
	err := frame.Decode(session.Get(headKey), &h)
	return h, err
}

// assemble joins and checks the parts that the head names.
func (h *head) assemble(part func(index uint64) []byte) (store.Session, error) {
	payload := make([]byte, 0, min(h.size, store.MaxWriteBytes))
	for index := range h.parts {
		data, err := frame.DecodePiece(part(index), h.series, index)
		if err != nil {
			return store.Session{}, err
		}
		payload = append(payload, data...)
	}
	if uint64(len(payload)) != h.size || uint64(frame.Checksum(0, payload)) != h.checksum {
		return store.Session{}, frame.Damaged("the parts do not add up to what was written")
	}
	return frame.Parse(bytes.Clone(h.summary), payload)
}

// apply makes a write to the session whose head is h, or to a new one if h has
// only a name.
func (h head) apply(sessions *bbolt.Bucket, w store.Write) (content, error) {
	if w.Summary != nil {
		h.summary = w.Summary
	}
	if w.Checkpoint != nil {
		h = head{position: position{series: rand.Uint64()}, name: h.name, summary: h.summary}
		readAhead(sessions.Bucket(h.name))
		if err := sessions.DeleteBucket(h.name); err != nil && !errors.Is(err, bolterrors.ErrBucketNotFound) {
			return content{}, err
		}
	}
	session, err := sessions.CreateBucketIfNotExists(h.name)
	if err != nil {
		return content{}, err
	}
	session.FillPercent = 1 // keys only ever come at the end
	for data := range frame.Split(w) {
		part, err := session.CreateBucket(partKey(h.parts))
		if err == nil {
			err = part.Put(dataKey, frame.Encode(&frame.Piece{Series: h.series, Index: h.parts, Data: data}))
		}
		if err != nil {
			return content{}, err
		}
		h.parts++
		h.size += uint64(len(data))
		h.checksum = uint64(frame.Checksum(uint32(h.checksum), data))
	}
	h.transaction = uint64(sessions.Tx().ID())
	return h.content, session.Put(headKey, frame.Encode(&h))
}

// readPart returns the frame of a part, or nil.
func readPart(session *bbolt.Bucket, key []byte) []byte {
	if part := session.Bucket(key); part != nil {
		return part.Get(dataKey)
	}
	return nil
}
