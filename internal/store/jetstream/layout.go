package jetstream

import (
	"encoding/base64"

	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// A session has a subject of each of these kinds: STREAM.KIND.KEY.
const (
	entries = "entry" // its entries, the last of which says who owns it
	parts   = "part"  // the parts of its payload
	aside   = "aside" // the messages of damaged sessions that had its name
)

func (s *Store) subject(kind, name string) string {
	return s.name + "." + kind + "." + base64.RawURLEncoding.EncodeToString([]byte(name))
}

func (s *Store) wildcard(kind string) string { return s.name + "." + kind + ".*" }

// An entry is one step in the life of a session. The payload is the parts that
// the base entry lists, then the data of that entry and of each after it.
type entry struct {
	previous uint64 // the sequence number of the entry before, or 0 in a base
	token    uint64 // a random number, the same in all entries of one lease
	series   uint64 // in a base, that of its parts
	deleted  uint64 // 1 if the session is no more

	owner, address []byte // the replica's id and address, or empty if released
	summary        []byte
	damage         []byte // why the session was set aside
	parts          []byte // in a base, their sequence numbers, 8 bytes each
	data           []byte
}

func (e *entry) Layout() (frame.Kind, []*uint64, []*[]byte) {
	return frame.Entry, []*uint64{&e.previous, &e.token, &e.series, &e.deleted},
		[]*[]byte{&e.owner, &e.address, &e.summary, &e.damage, &e.parts, &e.data}
}

// A head is the last entry of a session.
type head struct {
	entry
	sequence uint64 // 0 if there is none
}

func (h *head) exists() bool { return h.sequence != 0 && h.deleted == 0 }
