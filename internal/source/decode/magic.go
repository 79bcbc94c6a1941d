package decode

import (
	"bytes"
	"strings"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// Begins reports whether the bytes start with magic. It waits for more only
// while they still might.
func Begins(b *feed.Buffer, magic string) bool {
	for len(b.Bytes()) < len(magic) {
		if !strings.HasPrefix(magic, string(b.Bytes())) || b.Fill(feed.Forever) != nil {
			return false
		}
	}
	return bytes.HasPrefix(b.Bytes(), []byte(magic))
}
