package analysis

import "errors"

// The kinds of refusal, to be matched with errors.Is. An error of none of these
// kinds is a failure of the numerics.
var (
	// ErrInvalid marks a malformed request.
	ErrInvalid = errors.New("invalid argument")
	// ErrPrecondition marks a question that the samples so far cannot answer.
	ErrPrecondition = errors.New("failed precondition")
	// ErrNotFound marks a mode that is not in the spectrum.
	ErrNotFound = errors.New("not found")
	// ErrLimit marks a request that would pass a stated limit.
	ErrLimit = errors.New("limit exceeded")
)
