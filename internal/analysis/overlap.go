package analysis

// Resent returns how many leading samples of a timed batch, which has passed Check,
// are taken for a retry: those up to the newest sample received or, failing that,
// those at times that the present trajectory covers. If the latter are known to
// differ from what was received they are no retry, and differs says so.
func (s *State) Resent(b Batch) (count int, differs bool) {
	switch {
	case s.field != nil && b.NewRun:
		return 0, false
	case s.field != nil:
		return s.field.Repeated(b.Times), false
	}
	count = s.clock.Repeated(b.Values, b.Times)
	if count > 0 || b.NewRun {
		return count, false
	}
	count = s.clock.Covered(b.Times)
	head := Batch{Values: b.Values[:count*len(s.settings.Channels)], Times: b.Times[:count]}
	if count > 0 && (s.clock.Strays(head.Values, head.Times) || s.Contradicts(head, 0)) {
		return 0, true
	}
	return count, false
}

// Contradicts reports whether the retained history shows a batch, which has passed
// Check, to differ from the samples received in its place. The batch begins behind
// samples before the next to come, and ends no later than those received.
func (s *State) Contradicts(b Batch, behind uint64) bool {
	if s.field != nil || behind > uint64(len(b.Values)/len(s.settings.Channels)+s.settings.History) {
		return false
	}
	retained := s.regular.history.clone() // the clock flushes the rows that it holds back into it
	return s.clock.Contradicts(b.Values, b.Times, int64(behind), &retained)
}
