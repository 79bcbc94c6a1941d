package bolt

import (
	"bytes"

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
}

func newSurvey(f *pageFile) *survey {
	s := &survey{pageFile: f, heads: map[string]extent{}}
	newest, sure := f.newestMeta()
	if newest == nil {
		return s
	}
	s.used = make([]bool, min(newest.pages(), uint64(f.size/f.pageSize)))
	s.sound = true
	found := false
	s.complete = s.walkPage(newest.root(), nil, new([]byte), func(e element) bool {
		if !bytes.Equal(e.key, sessionsKey) {
			return false
		}
		found = true
		return s.walkBucket(e, s.visitSession)
	}) && found && sure
	s.sound = s.sound && s.complete
	return s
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
