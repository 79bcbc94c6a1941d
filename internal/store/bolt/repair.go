package bolt

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"time"

	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

// repair checks the structure of the file at path. If that is damaged, it
// replaces the file with one that holds all that can be saved, and keeps the
// old one in DamagedDir. It calls release just before. known has the names of all
// sessions, or is nil if only the file can tell them.
func repair(path string, logger *slog.Logger, known map[string]*lease, release func() error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	s := newSurvey(&pageFile{file: file, size: info.Size()})
	if s.err == nil && s.foreign != "" {
		return refusal.New(store.ErrVersion, "it has %s, which this version of koopstream does not know, and is left as it is; "+
			"upgrade, or name another folder with --data-dir", s.foreign)
	}
	if s.sound || s.err != nil {
		return s.err
	}
	logger.Error("the file of sessions is damaged; copying what can be saved to a new one", "file", path)
	r := &rescue{survey: s, logger: logger, known: known, parts: map[position]extent{}, strays: map[string]head{}}
	err = build(path, r.copyTo, func() error {
		if err := errors.Join(s.err, file.Close()); err != nil {
			return err
		}
		accounted, extension := s.complete || known != nil, keptFile
		if !accounted || r.lost > 0 || r.doubtful > 0 {
			extension = keptLossyFile
		}
		kept, err := keepFile(path, extension)
		if err != nil {
			return err
		}
		logger.Error("the damaged file is set aside", "kept_as", kept,
			"sessions_saved", r.saved, "sessions_damaged", r.lost, "all_accounted_for", accounted)
		return release()
	})
	if err != nil {
		return fmt.Errorf("the file is damaged, and is left as it is because repairing it failed: %w", err)
	}
	return nil
}

// mendPause is the time between repairs that fail or find nothing, as each reads
// the whole file.
const mendPause = 10 * time.Second

// mend repairs the file while it is open, and reports whether there is a new one.
// The caller is writing.
func (s *Store) mend() bool {
	s.mu.Lock()
	known, closed := maps.Clone(s.leases), s.closed
	s.mu.Unlock()
	if closed || time.Now().Before(s.mendFrom) {
		return false
	}
	released := false
	err := repair(s.path(), s.logger, known, func() error {
		s.file.Lock()
		released = true
		return s.db.Close()
	})
	if released {
		defer s.file.Unlock()
		s.repairs.refresh(s.dir)
	}
	var db *bbolt.DB
	if err == nil && released {
		db, err = openFile(s.path(), s.maxBytes)
	}
	if db == nil {
		if err != nil {
			s.logger.Error("the file of sessions could not be repaired", "error", err)
		}
		s.mendFrom = time.Now().Add(mendPause)
		return false
	}
	s.db = db
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.leases {
		if l != nil {
			l.repaired = true
		}
	}
	return true
}

// A rescue gathers sessions from the leaves of a file, whether or not the tree
// still leads to them.
type rescue struct {
	*survey
	logger *slog.Logger
	known  map[string]*lease
	parts  map[position]extent // by series and index
	strays map[string]head     // the newest head of each name, in any leaf

	saved, lost, doubtful int
}

func (r *rescue) scan() {
	for id := range uint64(r.size / r.pageSize) {
		if n, ok := r.page(id); ok && n.leaf {
			r.scanLeaf(n, id < uint64(len(r.used)) && r.used[id])
		}
	}
}

func (r *rescue) scanLeaf(n node, live bool) {
	for _, e := range n.elements {
		var h head
		var piece frame.Piece
		switch {
		case e.bucket:
			if root, inline, ok := r.bucket(e.value); ok && root == 0 {
				r.scanLeaf(inline, live)
			}
		case frame.Decode(r.read(e.value), &piece) == nil:
			// A write that failed may have left another part of this number.
			if _, seen := r.parts[position{piece.Series, piece.Index}]; live || !seen {
				r.parts[position{piece.Series, piece.Index}] = e.value
			}
		case frame.Decode(r.read(e.value), &h) == nil:
			if h.transaction > r.strays[string(h.name)].transaction {
				r.strays[string(h.name)] = h
			}
		}
	}
}

func (r *rescue) copyTo(db *bbolt.DB) error {
	r.scan()
	names := slices.Collect(maps.Keys(r.heads))
	if r.known != nil {
		names = slices.Collect(maps.Keys(r.known))
	} else if !r.complete {
		names = slices.AppendSeq(names, maps.Keys(r.strays))
	}
	slices.Sort(names)
	db.NoSync = true // until the end: the file is not in place yet
	for _, name := range slices.Compact(names) {
		if err := db.Update(func(tx *bbolt.Tx) error { return r.copySession(tx.Bucket(sessionsKey), name) }); err != nil {
			return err
		}
	}
	return db.Sync()
}

// copySession writes the session whole, or else a mark that says why not.
func (r *rescue) copySession(sessions *bbolt.Bucket, name string) error {
	var h head
	var session store.Session
	err := frame.Decode(r.read(r.heads[name]), &h)
	if errors.Is(err, store.ErrVersion) {
		return err
	}
	stray, ok := r.strays[name]
	unsure := !r.complete && ok && stray.transaction > h.transaction
	if unsure {
		h, err = stray, nil
	}
	if err == nil {
		session, err = h.assemble(func(index uint64) []byte { return r.read(r.parts[position{h.series, index}]) })
	}
	if err != nil {
		r.lost++
		bucket, failure := sessions.CreateBucket([]byte(name))
		if failure != nil {
			return failure
		}
		return bucket.Put(damageKey, frame.Encode(&mark{fmt.Appendf(nil, "in a damaged file, %v", err)}))
	}
	r.saved++
	if unsure {
		r.doubtful++
		r.logger.Warn("a session was found outside the tree: it may lack its last writes, or have been deleted", "session", name)
	}
	_, err = head{name: []byte(name)}.apply(sessions,
		store.Write{Summary: session.Summary, Checkpoint: session.Checkpoint, Records: session.Records})
	return err
}
