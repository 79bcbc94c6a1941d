package stream

import (
	"context"
	"errors"
	"io"
	"slices"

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

// importBlock is the unit in which an imported file is gathered. It holds any header.
const importBlock = 256 << 10

// Import makes a session of an exported file, whose pieces next returns until
// io.EOF. The session's name is what rename makes of the name in the file.
func (m *Manager) Import(ctx context.Context, next func() ([]byte, error), rename func(string) (string, error)) (Info, error) {
	info, err := m.importFile(ctx, next, rename)
	if errors.Is(err, ErrDamaged) {
		err = damaged("the file cannot be imported: %v; export the session again", err)
	}
	return info, err
}

func (m *Manager) importFile(ctx context.Context, next func() ([]byte, error), rename func(string) (string, error)) (Info, error) {
	u := upload{m: m, rename: rename}
	defer func() { u.release(u.reserved) }()
	for {
		piece, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = u.add(ctx, piece)
		}
		if err != nil {
			return Info{}, err
		}
	}
	info, body, err := decodeHeader(u.join())
	if err == nil {
		info.Name, err = rename(info.Name)
	}
	if err != nil {
		return Info{}, err
	}
	return m.add(ctx, info, func(s *Session) error { return s.decodeBody(body) })
}

// ReadHeader returns what an exported file says of itself, before its checksum can
// be known.
func ReadHeader(file io.Reader) (Info, error) {
	start, err := io.ReadAll(io.LimitReader(file, importBlock))
	if err != nil {
		return Info{}, err
	}
	return peek(start)
}

func peek(start []byte) (Info, error) {
	if err := checkMagic(start); err != nil {
		return Info{}, err
	}
	info, _, err := cutSummary(start[min(len(start), len(magic)):])
	if errors.Is(err, ErrUnreadable) {
		err = damaged("its header was altered, or is of a later version of koopstream")
	}
	return info, err
}

// An upload is a file that is coming in. Each block has memory reserved twice,
// for itself and for its place in the whole.
type upload struct {
	m        *Manager
	rename   func(string) (string, error)
	blocks   [][]byte
	size     int64
	reserved int // in blocks
}

var blockRoom = footprint{state: importBlock}

func (u *upload) add(ctx context.Context, piece []byte) error {
	u.size += int64(len(piece))
	if u.size > store.MaxWriteBytes || 2*u.size > u.m.budget.limit {
		return u.noRoom(ErrLimit)
	}
	for len(piece) > 0 {
		if len(u.blocks) == 0 || len(u.blocks[len(u.blocks)-1]) == importBlock {
			if err := u.grow(ctx); err != nil {
				return err
			}
		}
		last := &u.blocks[len(u.blocks)-1]
		n := min(len(piece), importBlock-len(*last))
		*last, piece = append(*last, piece[:n]...), piece[n:]
		if err := checkMagic(u.blocks[0]); err != nil {
			return err
		}
	}
	return nil
}

// grow adds a block. A file that needs a second one has its header judged first.
func (u *upload) grow(ctx context.Context) error {
	if len(u.blocks) == 1 {
		info, err := peek(u.blocks[0])
		if err == nil {
			_, err = u.rename(info.Name)
		}
		if err != nil {
			return err
		}
	}
	for range 2 {
		if !u.m.makeRoom(ctx, blockRoom) {
			return u.noRoom(ErrFullNow)
		}
		u.reserved++
	}
	u.blocks = append(u.blocks, nil)
	if len(u.blocks) > 1 {
		u.blocks[len(u.blocks)-1] = make([]byte, 0, importBlock)
	}
	return nil
}

func (u *upload) noRoom(kind error) error {
	return refusal.New(kind, "there is no room for a file of %s or more: the limit is %s, and half of what is free of a --max-memory of %s",
		formatBytes(u.size), formatBytes(store.MaxWriteBytes), formatBytes(u.m.budget.limit))
}

// join returns the whole file, and lets go of the blocks.
func (u *upload) join() []byte {
	file := slices.Concat(u.blocks...)
	u.release(len(u.blocks))
	u.blocks = nil
	return file
}

func (u *upload) release(blocks int) {
	for range blocks {
		u.m.budget.release(blockRoom)
	}
	u.reserved -= blocks
}
