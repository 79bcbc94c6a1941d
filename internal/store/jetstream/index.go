package jetstream

import (
	"context"
	"encoding/base64"
	"slices"
	"strings"
	"time"
)

// indexLifetime bounds the use of an index, in case word of a change went unheard.
const indexLifetime = 30 * time.Second

// An index is the names that have entries, in order. A few may be deleted. NATS
// can only send them all, so an index serves many pages. It never changes.
type index struct {
	names    []string
	subjects uint64 // of all kinds, as the stream counted them
	changes  uint64 // Store.changes when it was asked for
	asked    time.Time
}

// namesSubject carries word that a replica has created a session.
func (s *Store) namesSubject() string { return s.name + ".created" }

// streamInfo is the part of the leader's description of the stream that tells of subjects.
type streamInfo struct {
	Total int `json:"total"`
	State struct {
		Count    uint64            `json:"num_subjects"`
		Subjects map[string]uint64 `json:"subjects"`
	} `json:"state"`
}

func (s *Store) describe(ctx context.Context, request map[string]any) (info streamInfo, err error) {
	err = s.retry(ctx, func(ctx context.Context) error { return s.call(ctx, "INFO", request, &info) })
	return info, err
}

// knownNames returns the names of the last index, if the stream has as many subjects
// as then and no replica has told of a new session, and otherwise fetches them.
func (s *Store) knownNames(ctx context.Context) ([]string, error) {
	s.mu.Lock()
	known := s.index
	s.mu.Unlock()
	if known == nil || time.Since(known.asked) > indexLifetime {
		return s.fetchNames(ctx)
	}
	info, err := s.describe(ctx, map[string]any{})
	if err != nil {
		return nil, err
	}
	if info.State.Count != known.subjects || s.changes.Load() != known.changes {
		return s.fetchNames(ctx)
	}
	return known.names, nil
}

// fetchNames makes a new index, and returns its names.
func (s *Store) fetchNames(ctx context.Context) ([]string, error) {
	fresh := &index{changes: s.changes.Load(), asked: time.Now()}
	for offset, more := 0, true; more; {
		info, err := s.describe(ctx, map[string]any{"subjects_filter": s.wildcard(entries), "offset": offset})
		if err != nil {
			return nil, err
		}
		if offset == 0 {
			fresh.subjects = info.State.Count
		}
		for subject := range info.State.Subjects {
			if name, err := base64.RawURLEncoding.DecodeString(subject[strings.LastIndexByte(subject, '.')+1:]); err == nil {
				fresh.names = append(fresh.names, string(name))
			}
		}
		offset += len(info.State.Subjects)
		more = offset < info.Total && len(info.State.Subjects) > 0
	}
	slices.Sort(fresh.names)
	fresh.names = slices.Compact(fresh.names)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.index = fresh
	return fresh.names, nil
}

// announceName tells every replica that its index lacks a name.
func (s *Store) announceName() {
	s.changes.Add(1)
	// If this goes unheard, the count of subjects or the index's age tells.
	_ = s.conn.Publish(s.namesSubject(), nil)
}
