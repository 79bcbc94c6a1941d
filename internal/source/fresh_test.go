package source

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/testutil"
)

func TestFreshReadsOnlyWhatIsWrittenFromNowOn(t *testing.T) {
	const header = "# Force coefficients\n# Time Cd\n"
	old, fresh := strings.Repeat("7 -1\n", 600), "1 10\n2 20\n3 30\n4 40\n5 50\n"
	for name, test := range map[string]struct {
		before, file, text string
		flag               int
		err                error
	}{
		"a file beside the old":  {header + old, "coefficient_0.dat", header + fresh, os.O_CREATE, nil},
		"the old one rewritten":  {header + old, "coefficient.dat", header + fresh, os.O_TRUNC, nil},
		"the old one added to":   {header + old, "coefficient.dat", fresh, os.O_APPEND, nil},
		"a row half written":     {header + old + "7 -", "coefficient.dat", "1\n" + fresh, os.O_APPEND, nil},
		"only a header so far":   {header, "coefficient.dat", fresh, os.O_APPEND, nil},
		"rows that are not text": {"\x00\x01", "coefficient.dat", fresh, os.O_APPEND, feed.ErrNotText},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			write := func(name, text string, flag int) {
				file, err := os.OpenFile(filepath.Join(folder, name), os.O_WRONLY|flag, 0o666)
				if err == nil {
					_, err = file.WriteString(text)
					err = errors.Join(err, file.Close())
				}
				if err != nil {
					t.Fatal(err)
				}
			}
			write("coefficient.dat", test.before, os.O_CREATE)
			ctx, cancel := context.WithTimeout(t.Context(), testutil.Patience)
			defer cancel()
			r, err := Open(ctx, []string{filepath.Join(folder, "coefficient*.dat")}, Options{
				Fresh: true, Columns: []string{"Cd"},
				Notify: func(message string) {
					if strings.HasPrefix(message, "waiting for a run") {
						write(test.file, test.text, test.flag)
					}
				},
			})
			if !errors.Is(err, test.err) {
				t.Fatalf("got %v, want %v", err, test.err)
			} else if err != nil {
				return
			}
			defer func() { _ = r.Close() }()
			if b, err := r.Next(1); err != nil || b.Values[0] != 10 {
				t.Errorf("the first sample is %v: %v", b.Values, err)
			}
		})
	}
}
