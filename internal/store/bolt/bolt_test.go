package bolt

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func open(t testing.TB, dir string, options Options) *Store {
	t.Helper()
	s, err := Open(dir, options)
	st.Must(t, err)
	t.Cleanup(func() { st.Must(t, s.Close()) })
	return s
}

// folderWith returns a data folder whose file holds the bytes.
func folderWith(t testing.TB, file []byte) string {
	t.Helper()
	dir := t.TempDir()
	st.Must(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o600))
	return dir
}

func TestConformance(t *testing.T) {
	st.Run(t, func(t *testing.T) st.Opener {
		dir := filepath.Join(t.TempDir(), "not", "there", "yet")
		t.Cleanup(func() {
			if kept, _ := filepath.Glob(filepath.Join(dir, DamagedDir, "*.db")); len(kept) > 0 {
				t.Errorf("a sound file was taken for damaged: %v", kept)
			}
		})
		return func() store.Store { return open(t, dir, Options{}) }
	})
}

func BenchmarkCommit(b *testing.B) { st.BenchmarkCommit(b, open(b, b.TempDir(), Options{})) }

// firstFormat returns a file that the first version of the format wrote. It is
// never to be made again.
func firstFormat(t testing.TB) []byte {
	compressed, err := os.Open("testdata/format1.db.gz")
	st.Must(t, err)
	defer compressed.Close()
	reader, err := gzip.NewReader(compressed)
	st.Must(t, err)
	file, err := io.ReadAll(reader)
	st.Must(t, err)
	return file
}

func TestReadsFirstFormat(t *testing.T) {
	s := open(t, folderWith(t, firstFormat(t)), Options{})
	st.Holds(t, s, "bridge/north", store.Session{
		Summary:    []byte("summary"),
		Checkpoint: bytes.Repeat([]byte("checkpoint"), 30000),
		Records:    [][]byte{[]byte("first"), bytes.Repeat([]byte("second"), 1000)},
	})
	_, err := st.Get(t, s, "aside")
	st.IsCorrupt(t, err, "aside")
}

func TestLockedFolder(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, Options{})
	_, err := Open(dir, Options{})
	st.Is(t, err, store.ErrLocked)
	if !strings.Contains(err.Error(), dir) || !strings.Contains(err.Error(), "--data-dir") {
		t.Errorf("the error does not say what to change: %v", err)
	}
	st.Put(t, first, "a", st.Sample(1, 10))
	st.Must(t, first.Close())
	st.Holds(t, open(t, dir, Options{}), "a", st.Sample(1, 10))
}

func TestFolderIsAFile(t *testing.T) {
	_, err := Open(filepath.Join(folderWith(t, nil), FileName), Options{})
	if err == nil || !strings.Contains(err.Error(), "--data-dir") {
		t.Errorf("got %v", err)
	}
}

func TestFullLosesNothingAndRecovers(t *testing.T) {
	dir, limit := t.TempDir(), Options{MaxBytes: 4 << 20}
	s := open(t, dir, limit)
	st.Put(t, s, "ballast", st.Sample(1, 2<<20))
	want := st.Sample(2, 100)
	lease := st.Put(t, s, "feed", want)
	record := st.Bytes(3, 100_000)
	err := st.Append(t, s, lease, record)
	for ; err == nil && len(want.Records) < 100; err = st.Append(t, s, lease, record) {
		want.Records = append(want.Records, record)
	}
	st.Is(t, err, store.ErrFull)
	st.Is(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: st.Bytes(4, 1<<20)}})[0], store.ErrFull)
	_, err = s.Create(t.Context(), "more", nil, record)
	st.Is(t, err, store.ErrFull)
	st.Is(t, s.Status().Err, store.ErrFull)
	st.Holds(t, s, "feed", want)

	ballast, err := s.Acquire(t.Context(), "ballast")
	st.Must(t, err)
	st.Must(t, s.Delete(t.Context(), ballast))
	st.Must(t, st.Append(t, s, lease, record))
	st.Must(t, s.Status().Err)
	st.Must(t, s.Close())
	want.Records = append(want.Records, record)
	st.Holds(t, open(t, dir, limit), "feed", want)
}

func TestSpaceIsReused(t *testing.T) {
	const sessions, checkpointBytes, period = 10, 300_000, 30
	// Checkpoints and logs come to 4.2 MB at most; 43 MB are written.
	s := open(t, t.TempDir(), Options{MaxBytes: 16 << 20})
	writes := make([]store.Write, sessions)
	for i := range writes {
		writes[i].Lease = st.Put(t, s, fmt.Sprint(i), store.Session{})
	}
	checkpoint, records := st.Bytes(1, checkpointBytes), [][]byte{st.Bytes(2, 4000)}
	for step := range 10 * period {
		for i := range writes {
			writes[i].Checkpoint, writes[i].Records = nil, records
			if (step+3*i)%period == 0 {
				writes[i].Checkpoint = checkpoint
			}
		}
		st.Must(t, cmp.Or(s.Commit(t.Context(), writes)...))
	}
}
