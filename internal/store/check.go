package store

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// CheckName returns an error that matches ErrInvalid unless name is 1 to
// MaxNameBytes bytes of printable UTF-8.
func CheckName(name string) error {
	if len(name) == 0 || len(name) > MaxNameBytes {
		return fmt.Errorf("a session name of %d bytes %w: use 1 to %d", len(name), ErrInvalid, MaxNameBytes)
	}
	if !utf8.ValidString(name) {
		return fmt.Errorf("session name %q %w: it is not UTF-8", name, ErrInvalid)
	}
	for _, r := range name {
		if !unicode.IsGraphic(r) {
			return fmt.Errorf("session name %q %w: %U is not printable", name, ErrInvalid, r)
		}
	}
	return nil
}

// Check returns an error that matches ErrInvalid if the write is too large.
func (w Write) Check() error {
	if len(w.Summary) > MaxSummaryBytes {
		return fmt.Errorf("a summary of %d bytes %w: the limit is %d", len(w.Summary), ErrInvalid, MaxSummaryBytes)
	}
	if size := int64(w.Size()); size > MaxWriteBytes {
		return fmt.Errorf("a write of %d bytes %w: the limit is %d", size, ErrInvalid, int64(MaxWriteBytes))
	}
	return nil
}
