package jetstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/koopstream/koopstream/internal/store"
)

const (
	// A replica is taken for dead when pings, each given pingTime, have gone
	// unanswered pingTries times, or when for absentTime, which lets it move to
	// another NATS server, it has had no connection at all.
	pingTime   = 1500 * time.Millisecond
	pingTries  = 2
	absentTime = time.Second

	// How long each verdict is trusted, for all of the replica's sessions.
	aliveTime = 250 * time.Millisecond
	deadTime  = 5 * time.Second

	// patrolPause separates the checks of one lease and the next.
	patrolPause = 100 * time.Millisecond
)

// What one replica sends another, outside the stream.
const (
	ping  = "ping"
	taken = "taken" // with the name of a session that it no longer owns
)

func (s *Store) peerSubject(id, what string) string { return s.name + ".replica." + id + "." + what }

// goneSubject carries the id of a replica that has stopped or seems dead.
func (s *Store) goneSubject() string { return s.name + ".gone" }

// A probe is the question whether a replica is alive. Its other fields are set
// when done is closed.
type probe struct {
	done    chan struct{}
	alive   bool
	err     error
	expires time.Time
}

func (p *probe) expired() bool {
	select {
	case <-p.done:
		return !time.Now().Before(p.expires)
	default:
		return false
	}
}

func (s *Store) answerPeers() error {
	// A lost answer is a missed ping, and the asker tries again.
	_, pingErr := s.conn.Subscribe(s.peerSubject(s.id, ping), func(msg *nats.Msg) { _ = msg.Respond(nil) })
	_, takenErr := s.conn.Subscribe(s.peerSubject(s.id, taken), func(msg *nats.Msg) { s.check(string(msg.Data)) })
	_, goneErr := s.conn.Subscribe(s.goneSubject(), func(msg *nats.Msg) {
		dead := &probe{done: make(chan struct{}), expires: time.Now().Add(deadTime)}
		close(dead.done)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.remember(string(msg.Data), dead)
	})
	_, namesErr := s.conn.Subscribe(s.namesSubject(), func(*nats.Msg) { s.changes.Add(1) })
	// NATS has these before it has any entry of this replica, which follows on the same connection.
	return cmp.Or(pingErr, takenErr, goneErr, namesErr)
}

// remember records a probe, and forgets old ones. The caller holds mu.
func (s *Store) remember(id string, p *probe) {
	maps.DeleteFunc(s.peers, func(_ string, old *probe) bool { return old.expired() })
	s.peers[id] = p
}

// alive reports whether the replica answers. Callers share one probe.
func (s *Store) alive(ctx context.Context, id string) (bool, error) {
	s.mu.Lock()
	p := s.peers[id]
	if p == nil || p.expired() {
		p = &probe{done: make(chan struct{})}
		s.remember(id, p)
		go s.run(p, id)
	}
	s.mu.Unlock()
	select {
	case <-p.done:
		return p.alive, p.err
	case <-ctx.Done():
		return false, fmt.Errorf("%w: waiting to hear from the owner: %w", store.ErrUnavailable, context.Cause(ctx))
	}
}

func (s *Store) run(p *probe, id string) {
	defer close(p.done)
	for missed, start := 0, time.Now(); missed < pingTries; {
		_, err := s.conn.Request(s.peerSubject(id, ping), nil, pingTime)
		switch {
		case err == nil:
			p.alive, p.expires = true, time.Now().Add(aliveTime)
			return
		case errors.Is(err, nats.ErrTimeout):
			missed++
		case !errors.Is(err, nats.ErrNoResponders):
			p.err = fmt.Errorf("%w: NATS: %w", store.ErrUnavailable, err)
			return
		case time.Since(start) > absentTime:
			missed = pingTries
		default:
			time.Sleep(retryPause)
		}
	}
	p.expires = time.Now().Add(deadTime)
	// This only spares the other replicas the wait.
	_ = s.conn.Publish(s.goneSubject(), []byte(id))
}

// check ends this replica's lease of a session if another has taken it.
func (s *Store) check(name string) {
	if l := s.leaseOf(name); l != nil {
		_, _ = l.confirm(s.life) // if NATS does not answer, the next patrol asks again
	}
}

// patrol checks one lease after another, at a rate that does not depend on how
// many there are, for the sake of idle sessions whose takeover went unheard.
// That is likeliest after a lost connection, when it checks all without pause.
func (s *Store) patrol() {
	for hurry := false; ; {
		s.mu.Lock()
		names := slices.Collect(maps.Keys(s.leases))
		s.mu.Unlock()
		if hurry {
			inParallel(len(names), parallelReads, func(i int) { s.check(names[i]) })
		}
		hurry = false
		for i := 0; i <= len(names) && !hurry; i++ {
			select {
			case <-s.life.Done():
				return
			case <-s.reconnected:
				hurry = true
			case <-time.After(patrolPause):
				if i < len(names) {
					s.check(names[i])
				}
			}
		}
	}
}
