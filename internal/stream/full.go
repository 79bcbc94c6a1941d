package stream

import "fmt"

// ErrFullNow is an ErrLimit that passes once others have finished: the same
// call may succeed later.
var ErrFullNow = fmt.Errorf("%w for now", ErrLimit)
