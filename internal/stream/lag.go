package stream

import "time"

// LongestUnsaved returns the session whose samples have waited longest to become
// durable, and for how long. That is zero if all are durable.
func (m *Manager) LongestUnsaved() (name string, waited time.Duration) {
	for _, s := range m.resident() {
		s.mu.Lock()
		if s.info.Durable < s.info.Received && time.Since(s.journal.since) > waited {
			name, waited = s.name, time.Since(s.journal.since)
		}
		s.mu.Unlock()
	}
	return name, waited
}
