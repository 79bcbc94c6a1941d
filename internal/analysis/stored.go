package analysis

import "github.com/koopstream/koopstream/internal/estimator/hankel"

// StoredBytes returns a size that the stored state of a session with these resolved
// settings is sure to reach. The default method's part is not counted: it grows
// with the logarithm of the record's length, from next to nothing.
func (s Settings) StoredBytes() int64 {
	if !s.Method.fromPaper() || s.IsField() {
		return 0
	}
	c := s.config(s.nominalStep())
	return hankel.StoredBytes(c) + 8*int64(s.History)*int64(c.Channels) + s.longRunStoredBytes()
}
