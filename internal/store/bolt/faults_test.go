package bolt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

func overwrite(t *testing.T, dir string, offset int, data []byte) {
	file, err := os.OpenFile(filepath.Join(dir, FileName), os.O_WRONLY, 0)
	st.Must(t, err)
	_, err = file.WriteAt(data, int64(offset))
	st.Must(t, errors.Join(err, file.Close()))
}

// Whichever page is zeroed under an open store, the holder of each lease can write
// its session again or delete it, and no session comes back wrong.
func TestAPageZeroedWhileOpen(t *testing.T) {
	sp, repairs := newSpecimen(t), 0
	for i := 2; i < len(sp.live); i += 7 {
		dir := folderWith(t, sp.file)
		s := open(t, dir, Options{})
		s.db.NoSync = true
		var writes []store.Write
		for name, session := range sp.sessions {
			_, err := st.Get(t, s, name)
			st.Must(t, err)
			writes = append(writes, store.Write{Lease: s.leases[name], Summary: session.Summary, Checkpoint: session.Checkpoint, Records: session.Records, Heal: true})
		}
		overwrite(t, dir, sp.live[i], make([]byte, defaultPageSize))
		if i%2 == 0 {
			st.Must(t, errors.Join(s.Commit(t.Context(), writes)...))
			for name, want := range sp.sessions {
				st.Holds(t, s, name, want)
			}
		}
		for _, write := range writes {
			st.Must(t, s.Delete(t.Context(), write.Lease))
		}
		entries, err := s.List(t.Context(), store.Page{})
		status := s.Status()
		if len(entries) > 0 || err != nil || status.Err != nil {
			t.Fatalf("without page %d, %d sessions are left, with status %+v: %v", i, len(entries), status, err)
		}
		repairs += status.Repairs
		st.Must(t, s.Close())
	}
	if repairs == 0 {
		t.Error("no page was one of the tree")
	}
}

func TestARepairThatLosesSessionsShowsUntilItsFileIsRemoved(t *testing.T) {
	sp := newSpecimen(t)
	dir := folderWith(t, sp.file[:len(sp.file)/2])
	for range 2 {
		s := open(t, dir, Options{})
		if status := s.Status(); status.Repairs != 1 || status.LossyRepairs != 1 {
			t.Errorf("the status is %+v", status)
		}
		st.Must(t, s.Close())
	}
	st.Must(t, os.RemoveAll(filepath.Join(dir, DamagedDir)))
	if status := open(t, dir, Options{}).Status(); status.Repairs != 0 || status.LossyRepairs != 0 {
		t.Errorf("with no file kept, the status is %+v", status)
	}
}

func TestAnUnknownLayoutIsRefusedAndLeftAlone(t *testing.T) {
	edited := func(edit func(*bbolt.Tx) (*bbolt.Bucket, error)) []byte {
		path := filepath.Join(folderWith(t, firstFormat(t)), FileName)
		db, err := openFile(path, 0)
		st.Must(t, err)
		st.Must(t, db.Update(func(tx *bbolt.Tx) error {
			bucket, err := edit(tx)
			st.Must(t, err)
			return bucket.Put([]byte("key"), []byte("value"))
		}))
		st.Must(t, db.Close())
		file, err := os.ReadFile(path)
		st.Must(t, err)
		return file
	}
	versioned := func(summed bool) []byte {
		file := firstFormat(t)
		for _, m := range [][]byte{file[pageHeaderSize:], file[defaultPageSize+pageHeaderSize:]} {
			le.PutUint32(m[4:], boltVersion+1)
			if summed {
				hash := fnv.New64a()
				hash.Write(m[:56])
				le.PutUint64(m[56:], hash.Sum64())
			}
		}
		return file
	}
	for name, file := range map[string][]byte{
		"a later format":        versioned(true),
		"with another checksum": versioned(false),
		"a further bucket":      edited(func(tx *bbolt.Tx) (*bbolt.Bucket, error) { return tx.CreateBucket([]byte("settings")) }),
		"another program's": edited(func(tx *bbolt.Tx) (*bbolt.Bucket, error) {
			st.Must(t, tx.DeleteBucket(sessionsKey))
			return tx.CreateBucket([]byte("users"))
		}),
		"a bucket in a session": edited(func(tx *bbolt.Tx) (*bbolt.Bucket, error) {
			return tx.Bucket(sessionsKey).Bucket([]byte("aside")).CreateBucket([]byte("index"))
		}),
	} {
		dir := folderWith(t, file)
		_, err := Open(dir, Options{})
		after, _ := os.ReadFile(filepath.Join(dir, FileName))
		if !errors.Is(err, store.ErrVersion) || !bytes.Equal(after, file) {
			t.Errorf("%s: the file is unchanged: %t, and opening gave %v", name, bytes.Equal(after, file), err)
		}
	}
}

func TestAWriteThatDoesNotFitSparesThoseThatDo(t *testing.T) {
	s := open(t, t.TempDir(), Options{MaxBytes: 4 << 20})
	var writes []store.Write
	for i := range 7 {
		writes = append(writes, store.Write{Lease: st.Put(t, s, fmt.Sprint(i), store.Session{}), Records: [][]byte{st.Bytes(i, 100)}})
	}
	writes[3].Checkpoint = make([]byte, 8<<20)
	for i, err := range s.Commit(t.Context(), writes) {
		if i == 3 {
			st.Is(t, err, store.ErrFull)
			continue
		}
		st.Must(t, err)
		st.Holds(t, s, fmt.Sprint(i), store.Session{Records: writes[i].Records})
	}
	st.Is(t, s.Status().Err, store.ErrFull)
}

func TestAWriteThatHangsFailsHealthAndHoldsUpNobodyForEver(t *testing.T) {
	defer func(stall, wait time.Duration) { stallAfter, closeWait = stall, wait }(stallAfter, closeWait)
	stallAfter, closeWait = 50*time.Millisecond, 50*time.Millisecond
	var log testutil.Buffer
	s := open(t, t.TempDir(), Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	hang := func() (resume func()) {
		blocked, ended := make(chan struct{}), make(chan struct{})
		go func() {
			defer close(ended)
			s.commit(t.Context(), &change{
				check:     func(*bbolt.Bucket) error { <-blocked; return nil },
				apply:     func(*bbolt.Bucket) error { return nil },
				committed: func() {},
			})
		}()
		testutil.Eventually(t, "health fails", func() bool { return errors.Is(s.Status().Err, store.ErrUnavailable) })
		return func() { close(blocked); <-ended }
	}
	resume := hang()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := s.Create(ctx, "a", nil, nil)
	st.Is(t, err, context.DeadlineExceeded)
	resume()
	st.Must(t, s.Status().Err)
	st.Put(t, s, "a", store.Session{})

	resume = hang()
	st.Is(t, s.Close(), store.ErrUnavailable)
	resume()
	if !strings.Contains(log.String(), "hangs") {
		t.Errorf("the log is %q", log.String())
	}
}

func TestCompactionGivesBackSpaceAndLeavesNothingDeleted(t *testing.T) {
	dir, kept, deleted := t.TempDir(), st.Sample(1, 600_000), st.Sample(2, 8<<20)
	s := open(t, dir, Options{})
	lease := st.Put(t, s, "deleted", deleted)
	st.Put(t, s, "kept", kept)
	st.Must(t, s.SetAside(t.Context(), st.Put(t, s, "aside", st.Sample(3, 100)), "a reason"))
	st.Must(t, errors.Join(s.Delete(t.Context(), lease), s.Close()))
	for _, compacted := range []bool{false, true} {
		s = open(t, dir, Options{Compact: compacted})
		st.Holds(t, s, "kept", kept)
		_, err := st.Get(t, s, "aside")
		st.IsCorrupt(t, err, "aside")
		st.Must(t, s.Close())
		file, err := os.ReadFile(s.path())
		st.Must(t, err)
		if left := bytes.Contains(file, deleted.Checkpoint[4<<20:][:100]); left == compacted || (len(file) < 1<<20) != compacted {
			t.Errorf("compacted: %t; the file has %d bytes, and deleted ones: %t", compacted, len(file), left)
		}
	}
}
