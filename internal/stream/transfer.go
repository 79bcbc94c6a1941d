package stream

import (
	"context"
	"errors"
	"io"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
)

// Export returns the session as a file, with every sample received. Its memory,
// at most the settings' StateMemory, is for the caller to account for.
func (s *Session) Export() ([]byte, error) {
	s.work.Lock()
	defer s.work.Unlock()
	return s.encode(nil, s.Info())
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
