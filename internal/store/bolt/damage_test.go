package bolt

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// A specimen is a real file, with enough sessions for branches in its tree.
type specimen struct {
	file     []byte
	sessions map[string]store.Session
	live     []int // the offsets of the pages that are in use
}

func newSpecimen(t *testing.T) specimen {
	dir := t.TempDir()
	s := open(t, dir, Options{})
	sp := specimen{sessions: map[string]store.Session{}, live: []int{0, defaultPageSize}}
	for i := range 30 {
		name := fmt.Sprintf("%02d-%s", i, strings.Repeat("x", 120))
		sp.sessions[name] = st.Sample(i, 1500)
		st.Put(t, s, name, sp.sessions[name])
	}
	st.Must(t, s.Close())
	file, err := os.Open(filepath.Join(dir, FileName))
	st.Must(t, err)
	defer file.Close()
	sp.file, err = os.ReadFile(file.Name())
	st.Must(t, err)
	for page, used := range newSurvey(&pageFile{file: file, size: int64(len(sp.file))}).used {
		if used {
			sp.live = append(sp.live, page*defaultPageSize)
		}
	}
	sp.file = sp.file[:slices.Max(sp.live)+defaultPageSize]
	return sp
}

// reopen opens a damaged copy, and returns how many sessions are as written.
// The rest must have been reported, their bytes kept, and the store must work.
func (sp specimen) reopen(t *testing.T, damaged []byte) (intact int) {
	t.Helper()
	dir, log := folderWith(t, damaged), &bytes.Buffer{}
	s := open(t, dir, Options{Logger: slog.New(slog.NewTextHandler(log, nil))})
	kept, _ := filepath.Glob(filepath.Join(dir, DamagedDir, "*.db"))
	for _, path := range kept {
		if b, err := os.ReadFile(path); err != nil || !bytes.Equal(b, damaged) || !strings.Contains(log.String(), filepath.Base(path)) {
			t.Fatalf("the damaged file was not kept as it was and reported (%v): %s", err, log)
		}
	}
	st.Put(t, s, "new", st.Sample(99, 20000))
	for name, want := range sp.sessions {
		got, err := st.Get(t, s, name)
		switch {
		case err == nil && st.Equal(got, want):
			intact++
		case err == nil:
			earlier := store.Session{Summary: want.Summary, Checkpoint: want.Checkpoint, Records: want.Records[:len(got.Records)]}
			if !st.Equal(got, earlier) || !strings.Contains(log.String(), name) {
				t.Fatalf("%.2s came back wrong: %s", name, log)
			}
		case !strings.Contains(log.String(), "all_accounted_for=false"):
			st.IsCorrupt(t, err, name)
		}
	}
	st.Must(t, s.Close())
	log.Reset()
	s = open(t, dir, Options{Logger: slog.New(slog.NewTextHandler(log, nil))})
	st.Holds(t, s, "new", st.Sample(99, 20000))
	if strings.Contains(log.String(), "file of sessions is damaged") {
		t.Fatalf("the file was left unsound: %s", log)
	}
	st.Must(t, s.Close())
	st.Must(t, os.RemoveAll(dir))
	return intact
}

func TestFlippedBitCostsOneSessionAtMost(t *testing.T) {
	sp, random := newSpecimen(t), rand.New(rand.NewPCG(3, 4))
	stride := 1
	if testing.Short() {
		stride = 8
	}
	harmed := 0
	for i := 0; i < len(sp.live); i += stride {
		// One flip among a page's headers, where the tree is, and one beyond.
		for _, reach := range []int{80, 600} {
			offset := sp.live[i] + random.IntN(reach)
			damaged := bytes.Clone(sp.file)
			damaged[offset] ^= 1 << random.IntN(8)
			lost := len(sp.sessions) - sp.reopen(t, damaged)
			if harmed += lost; lost > 1 {
				t.Fatalf("a flip at %d cost %d sessions", offset, lost)
			}
		}
	}
	if harmed == 0 {
		t.Error("no flip hit a session")
	}
}

func TestLostTreeCostsNoSession(t *testing.T) {
	sp := newSpecimen(t)
	for _, wiped := range [][2]int{{0, 1}, {1, 2}, {0, 2}} {
		damaged := bytes.Clone(sp.file)
		clear(damaged[wiped[0]*defaultPageSize : wiped[1]*defaultPageSize])
		if intact := sp.reopen(t, damaged); intact != len(sp.sessions) {
			t.Errorf("without meta pages %v, %d of %d sessions are intact", wiped, intact, len(sp.sessions))
		}
	}
}

func TestTruncatedFileKeepsWhatIsLeft(t *testing.T) {
	sp := newSpecimen(t)
	sizes := []int{0, 1, 100, defaultPageSize, 2 * defaultPageSize, len(sp.file) - 1}
	for tenth := 1; tenth < 10; tenth++ {
		sizes = append(sizes, len(sp.file)*tenth/10)
	}
	for _, size := range sizes {
		// Sessions were written one after another, so they lie roughly in order.
		if intact, share := sp.reopen(t, sp.file[:size]), len(sp.sessions)*size/len(sp.file); intact < share-4 {
			t.Errorf("cut to %d of %d bytes, %d of %d sessions are intact", size, len(sp.file), intact, len(sp.sessions))
		}
	}
}

func TestDamagedCheckpointIsNeverOverwritten(t *testing.T) {
	sp := newSpecimen(t)
	name := "07-" + strings.Repeat("x", 120)
	at := bytes.Index(sp.file, sp.sessions[name].Checkpoint)
	sp.file[at+700] ^= 4
	damaged := sp.file[at : at+1500]

	dir := folderWith(t, sp.file)
	s := open(t, dir, Options{})
	lease, err := s.Acquire(t.Context(), name)
	st.Must(t, err)
	_, err = s.Load(t.Context(), lease)
	st.IsCorrupt(t, err, name)
	st.IsCorrupt(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: []byte{1}}})[0], name)
	st.Must(t, s.Delete(t.Context(), lease))
	kept, _ := filepath.Glob(filepath.Join(dir, DamagedDir, "*.frames"))
	if len(kept) != 1 {
		t.Fatalf("kept %v", kept)
	}
	if b, err := os.ReadFile(kept[0]); err != nil || !bytes.Contains(b, damaged) {
		t.Errorf("the damaged checkpoint is not in %s (%v)", kept[0], err)
	}
}

// FuzzOpen writes a patch over a real file, which must open and take writes.
func FuzzOpen(f *testing.F) {
	file := firstFormat(f)
	f.Add(uint8(0), uint16(16), []byte{0})
	f.Add(uint8(3), uint16(10), []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff})
	f.Add(uint8(68), uint16(20), []byte{1, 2, 3})
	f.Fuzz(func(t *testing.T, page uint8, offset uint16, patch []byte) {
		damaged := bytes.Clone(file)
		copy(damaged[(int(page)*defaultPageSize+int(offset)%defaultPageSize)%len(file):], patch)
		s := open(t, folderWith(t, damaged), Options{})
		entries, err := s.List(t.Context(), store.Page{})
		st.Must(t, err)
		for _, entry := range entries {
			if _, err := st.Get(t, s, entry.Name); err != nil {
				st.IsCorrupt(t, err, entry.Name)
			}
			lease, err := s.Acquire(t.Context(), entry.Name)
			st.Must(t, err)
			st.Must(t, s.Delete(t.Context(), lease))
		}
		st.Put(t, s, "new", st.Sample(1, 20000))
		st.Holds(t, s, "new", st.Sample(1, 20000))
	})
}
