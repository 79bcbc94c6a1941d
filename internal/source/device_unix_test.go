//go:build unix

package source_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/koopstream/koopstream/internal/source"
)

func TestAFollowedPipeOutlastsItsWriters(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Error(err)
		}
	}
	go write("t,x\n0,5\n")
	reader, err := source.Open(t.Context(), []string{path}, source.Options{Follow: true})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	expect(t, reader, false, 5)
	write("1,7\n")
	expect(t, reader, false, 7)
}
