package jetstream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
)

const (
	// A request is given attemptTime and tried again after retryPause, until
	// patience, which outlasts an election in NATS, runs out.
	attemptTime = 2 * time.Second
	retryPause  = 50 * time.Millisecond
	patience    = 15 * time.Second

	// bulkMessages bounds the large messages under way, so that pings and
	// appends never queue behind more than a few megabytes.
	bulkMessages = 8
)

// A final error is one that trying again would not change.
type final struct{ error }

// retry calls attempt until it returns nil or a final error, which it unwraps.
func (s *Store) retry(ctx context.Context, attempt func(context.Context) error) error {
	deadline := time.Now().Add(patience)
	for pause := retryPause; ; pause = min(2*pause, 4*retryPause) {
		if s.life.Err() != nil {
			return store.ErrClosed
		}
		if !s.attached.Load() {
			return fmt.Errorf("%w: NATS is not up yet", store.ErrUnavailable)
		}
		bounded, cancel := context.WithTimeout(ctx, attemptTime)
		err := attempt(bounded)
		cancel()
		if f, ok := errors.AsType[final](err); ok {
			return f.error
		}
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%w: NATS: %w", store.ErrUnavailable, err)
		}
		if !sleep(ctx, pause) {
			return fmt.Errorf("%w: %w", store.ErrUnavailable, context.Cause(ctx))
		}
	}
}

// sleep waits, and reports whether ctx is still alive.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// inBulk waits for a place for a large message, and returns how to give it up.
func (s *Store) inBulk() (done func()) {
	s.bulk <- struct{}{}
	return func() { <-s.bulk }
}

// errConflict says that a subject's last message was not the one expected.
var errConflict = errors.New("the session has moved on")

// The codes with which JetStream says that it has no room.
const (
	codeAccountFull jetstream.ErrorCode = 10002
	codeServerFull  jetstream.ErrorCode = 10023
	codeStorageFull jetstream.ErrorCode = 10047
	codeStoreFailed jetstream.ErrorCode = 10077
)

// publish makes one attempt to store a message, and returns its sequence number.
func (s *Store) publish(ctx context.Context, msg *nats.Msg, options ...jetstream.PublishOpt) (uint64, error) {
	ack, err := s.js.PublishMsg(ctx, msg, append(options, jetstream.WithRetryAttempts(0))...)
	if err == nil {
		return ack.Sequence, nil
	}
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch code := refusal.ErrorCode; {
		case code == jetstream.JSErrCodeStreamWrongLastSequence, code == jetstream.JSErrCodeStreamWrongLastSequenceConstant:
			return 0, errConflict
		case code == codeAccountFull, code == codeServerFull, code == codeStorageFull,
			code == codeStoreFailed && (strings.Contains(refusal.Description, "maximum") || strings.Contains(refusal.Description, "no space")):
			return 0, final{fmt.Errorf("%w; give JetStream more room: %w", store.ErrFull, err)}
		}
	}
	return 0, err
}

// put stores a large message. One that is stored twice does no harm.
func (s *Store) put(ctx context.Context, subject string, data []byte) (sequence uint64, err error) {
	err = s.retry(ctx, func(ctx context.Context) (err error) {
		sequence, err = s.publish(ctx, &nats.Msg{Subject: subject, Data: data})
		return err
	})
	return sequence, err
}

// call makes one request of the stream's leader. The client's own calls would
// read from any copy, which may be stale.
func (s *Store) call(ctx context.Context, operation string, request, response any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return final{err}
	}
	reply, err := s.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM."+operation+"."+s.name, body)
	if err != nil {
		return err
	}
	envelope := struct {
		Error *jetstream.APIError `json:"error"`
	}{}
	if err := json.Unmarshal(reply.Data, &envelope); err != nil {
		return err
	} else if envelope.Error != nil {
		return envelope.Error
	}
	return json.Unmarshal(reply.Data, response)
}

// A query picks a message: by number, the last of a subject, or the first of a
// subject from a number on.
type query struct {
	Sequence uint64 `json:"seq,omitempty"`
	Last     string `json:"last_by_subj,omitempty"`
	Next     string `json:"next_by_subj,omitempty"`
}

// A message that does not exist has the sequence number 0.
type message struct {
	Sequence uint64 `json:"seq"`
	Data     []byte `json:"data"`
}

// get asks the leader for a message.
func (s *Store) get(ctx context.Context, q query) (message, error) {
	var response struct {
		Message message `json:"message"`
	}
	err := s.retry(ctx, func(ctx context.Context) error {
		if err := s.call(ctx, "MSG.GET", q, &response); !errors.Is(err, jetstream.ErrMsgNotFound) {
			return err
		}
		return nil
	})
	return response.Message, err
}

// fetch returns the message of a number, or nil if it is gone. A message never
// changes, so any copy will do, and only its absence needs the leader's word.
func (s *Store) fetch(ctx context.Context, sequence uint64) ([]byte, error) {
	quick, cancel := context.WithTimeout(ctx, attemptTime/2)
	defer cancel()
	if raw, err := s.stream.GetMsg(quick, sequence); err == nil {
		return raw.Data, nil
	}
	msg, err := s.get(ctx, query{Sequence: sequence})
	return msg.Data, err
}

// head returns a session's last entry. One that cannot be decoded is returned
// as the entry of a damaged session that nobody owns.
func (s *Store) head(ctx context.Context, name string) (head, error) {
	msg, err := s.get(ctx, query{Last: s.subject(entries, name)})
	h := head{sequence: msg.Sequence}
	if err == nil && msg.Sequence != 0 {
		err = frame.Decode(msg.Data, &h.entry)
	}
	if errors.Is(err, frame.ErrDamaged) {
		h.entry, err = entry{damage: []byte(err.Error())}, nil
	}
	switch {
	case err != nil:
		return head{}, backend.About(name, err)
	case h.deleted != 0:
		// Whoever deleted it may have died before clearing it away.
		s.discard(s.subject(parts, name), h.sequence)
		s.discard(s.subject(entries, name), h.sequence+1)
		fallthrough
	case len(h.damage) == 0:
		s.health.Forget(name)
	}
	return h, nil
}
