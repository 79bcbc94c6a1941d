package bolt

import (
	"bytes"
	"fmt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// A survey is what a walk of the tree found.
type survey struct {
	*pageFile
	used []bool // for each page, whether the tree has reached it
	// heads has the place of the head of each session that was reached, which
	// is empty if it has none.
	heads map[string]extent
	// complete says that heads names every session and no other.
	complete bool
	// sound says that bbolt can safely use the file. The frames within it have
	// checksums of their own, and are not looked at.
	sound bool
	// foreign names what the file has that is sound and unknown, if anything.
	foreign string
}

func newSurvey(f *pageFile) *survey {
	s := &survey{pageFile: f, heads: map[string]extent{}}
	newest, sure := f.newestMeta()
	s.foreign = f.foreignFormat()
	if newest == nil || s.foreign != "" {
		return s
	}
	s.used = make([]bool, min(newest.pages(), uint64(f.size/f.pageSize)))
	s.sound = true
	found := false
	s.complete = s.walkPage(newest.root(), nil, new([]byte), func(e element) bool {
		if !bytes.Equal(e.key, sessionsKey) {
			// Alone, a name of the right length is the right one, damaged.
			if len(e.key) != len(sessionsKey) || s.rootHasSeveral(newest) {
				s.noteForeign(e)
			}
			return false
		}
		found = true
		return s.walkBucket(e, s.visitSession)
	}) && found && sure
	s.sound = s.sound && s.complete
	return s
}

func (s *survey) rootHasSeveral(m meta) bool {
	root, _ := s.page(m.root())
	return len(root.elements) > 1
}

// noteForeign records a bucket that this version does not make, if it is sound.
func (s *survey) noteForeign(bucket element) {
	var sound func(element) bool
	sound = func(e element) bool { return !e.bucket || s.walkBucket(e, sound) }
	if s.walkBucket(bucket, sound) {
		s.foreign = fmt.Sprintf("a bucket %.40q", bucket.key)
	}
}

// visitSession checks one session, and reports whether its name is right.
func (s *survey) visitSession(session element) bool {
	var place extent
	sound := s.walkBucket(session, func(e element) bool {
		if len(e.key) == partKeySize {
			return s.walkBucket(e, func(data element) bool { return !data.bucket })
		}
		if bytes.Equal(e.key, headKey) {
			place = e.value
		} else if e.bucket {
			s.noteForeign(e)
		}
		return !e.bucket
	})
	s.sound = s.sound && sound
	var h head
	name := string(session.key)
	if store.CheckName(name) != nil || frame.Decode(s.read(place), &h) == nil && string(h.name) != name {
		return false
	}
	s.heads[name] = place
	return true
}

// walkBucket visits all that it can reach in a bucket, and reports whether the
// bucket is sound and every visit returned true.
func (s *survey) walkBucket(e element, visit func(element) bool) bool {
	root, inline, ok := s.bucket(e.value)
	switch {
	case !ok || !e.bucket:
		return false
	case root == 0:
		return s.walkNode(inline, new([]byte), visit)
	}
	return s.walkPage(root, nil, new([]byte), visit)
}

// walkPage walks the page, whose first key must be first unless that is nil.
// Keys must rise from last, which it updates.
func (s *survey) walkPage(id uint64, first []byte, last *[]byte, visit func(element) bool) bool {
	n, ok := s.page(id)
	if !ok || id+n.pages > uint64(len(s.used)) {
		return false
	}
	for page := id; page < id+n.pages; page++ {
		if s.used[page] {
			return false
		}
		s.used[page] = true
	}
	ok = first == nil || len(n.elements) > 0 && bytes.Equal(n.elements[0].key, first)
	return s.walkNode(n, last, visit) && ok
}

func (s *survey) walkNode(n node, last *[]byte, visit func(element) bool) bool {
	ok := true
	for _, e := range n.elements {
		if !n.leaf {
			ok = s.walkPage(e.child, e.key, last, visit) && ok
			continue
		}
		ok = visit(e) && bytes.Compare(*last, e.key) < 0 && ok
		*last = e.key
	}
	return ok
}
