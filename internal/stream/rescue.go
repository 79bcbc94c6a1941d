package stream

// vanished reports whether the store has lost a session that is in service here.
func (s *Session) vanished() bool {
	lease, ok := s.lease.(interface{ Vanished() bool })
	return ok && lease.Vanished() && s.ended.Err() == nil
}

// rescue stores a session anew from memory, if that is its only copy. The caller
// holds the name's lock, and drops the session next.
func (m *Manager) rescue(s *Session) {
	if !s.vanished() {
		return
	}
	m.loads <- struct{}{}
	defer func() { <-m.loads }()
	s.work.Lock()
	info := s.Info()
	checkpoint, err := s.encode(nil, info)
	s.work.Unlock()
	if err == nil {
		_, err = m.config.Store.Create(m.storing, s.name, encodeSummary(info), checkpoint)
	}
	if err != nil {
		m.config.Logger.Error("the store lost a session, and it could not be stored again", "session", s.name, "error", err)
		return
	}
	m.config.Logger.Warn("the store lost a session, which has been stored again from memory", "session", s.name)
}
