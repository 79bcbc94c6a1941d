package stream

import (
	"errors"
	"strings"
	"testing"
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
