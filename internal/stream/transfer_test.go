package stream

import (
	"errors"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
)

func TestAFileOverTheLimitIsRefusedThoughItFitsInMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("too large for the race detector")
	}
	m := newManager(t, Config{MaxMemory: 16 << 30})
	_, err := m.Import(t.Context(), func() ([]byte, error) { return make([]byte, 2<<30+1), nil }, nil)
	if !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), "the limit is 2") {
		t.Errorf("got %v", err)
	}
}

func TestAFileIsRefusedByItsStart(t *testing.T) {
	file := sampleFile(t, small(), 100)
	forbidden := errors.New("not this name")
	for name, test := range map[string]struct {
		start  []byte
		want   error
		pieces int
	}{
		"a table":          {[]byte("time,x\n"), ErrDamaged, 1},
		"the magic alone":  {[]byte(magic), ErrDamaged, 2},
		"a later format":   {altered(t, file, magic, 0), store.ErrVersion, 2},
		"a forbidden name": {file, forbidden, 2},
	} {
		m, pieces := newManager(t, Config{MaxMemory: 64 << 20}), 0
		_, err := m.Import(t.Context(), func() ([]byte, error) {
			pieces++
			if pieces == 1 {
				return test.start, nil
			}
			return make([]byte, importBlock), nil
		}, func(string) (string, error) { return "", forbidden })
		if reserved, _ := m.Memory(); !errors.Is(err, test.want) || pieces != test.pieces || reserved != 0 {
			t.Errorf("%s: after %d pieces, with %d bytes reserved: %v", name, pieces, reserved, err)
		}
	}
}
