package stream

import (
	"context"
	"errors"
	"io"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// Export passes send the session as a file, with every sample received.
func (s *Session) Export(ctx context.Context, send func(file []byte) error) error {
	// The file stays in memory for as long as the caller takes to read it.
	room := footprint{state: s.footprint.state}
	if !s.m.makeRoom(ctx, room) {
		return refusal.New(ErrLimit, "an export needs %s of memory, and sessions in use fill the limit of %s; "+
			"try again later, or raise koopstreamd's --max-memory", formatBytes(room.state), formatBytes(s.m.budget.limit))
	}
	defer s.m.budget.release(room)
	s.work.Lock()
	file, err := s.encode(nil, s.Info())
	s.work.Unlock()
	if err != nil {
		return err
	}
	return send(file)
}

// Import makes a session of an exported file, whose pieces next returns until
// io.EOF. The session's name is what rename makes of the name in the file.
func (m *Manager) Import(ctx context.Context, next func() ([]byte, error), rename func(string) (string, error)) (Info, error) {
	var file []byte
	var reserved []footprint
	defer func() {
		for _, room := range reserved {
			m.budget.release(room)
		}
	}()
	for {
		piece, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Info{}, err
		}
		if size := len(file) + len(piece); size > cap(file) {
			room := footprint{state: int64(max(size, cap(file)+cap(file)/2) - cap(file))}
			if int64(size) > store.MaxWriteBytes || !m.makeRoom(ctx, room) {
				return Info{}, refusal.New(ErrLimit, "there is no room for a file of %s or more: the limit is %s, within a --max-memory of %s",
					formatBytes(int64(size)), formatBytes(store.MaxWriteBytes), formatBytes(m.budget.limit))
			}
			reserved = append(reserved, room)
			file = append(make([]byte, 0, cap(file)+int(room.state)), file...)
		}
		file = append(file, piece...)
	}
	info, body, err := decodeHeader(file)
	if err == nil {
		info.Name, err = rename(info.Name)
	}
	if err == nil {
		info, err = m.add(ctx, info, func(s *Session) error { return s.decodeBody(body) })
	}
	if errors.Is(err, ErrDamaged) {
		err = damaged("the file cannot be imported: %v; export the session again", err)
	}
	return info, err
}
