// Package refusal makes errors that have a kind, for programs, and a message of
// their own, for people.
package refusal

import "fmt"

type refusal struct {
	kind    error
	message string
}

func (r *refusal) Error() string { return r.message }
func (r *refusal) Unwrap() error { return r.kind }

// New returns an error that matches kind under errors.Is, and whose text is the
// message alone. That should say what to change.
func New(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}
