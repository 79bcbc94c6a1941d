package mqtt

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/message"
)

const (
	// surveyMessages is how many messages the layout is judged by. Mosquitto sends no
	// more until some are acknowledged.
	surveyMessages = 20
	surveyBytes    = 1 << 20
	// After surveyWait fewer will do if they leave no doubt, and after longestSurvey in any case.
	surveyWait    = time.Second
	longestSurvey = 10 * time.Second
	// enoughMessages show a layout, or that there is none, even with a stray one among them.
	enoughMessages = 4
)

// survey reads ahead until the messages show their layout. None that may hold samples
// is acknowledged, so a refusal loses nothing.
func (r *Reader) survey(known *message.Layout) error {
	var payloads [][]byte
	var began time.Time
	for size := 0; ; {
		patience := feed.Forever
		if len(payloads) > 0 {
			patience = surveyWait - time.Since(began)%surveyWait
		}
		d, err := r.arrival(patience)
		switch {
		case err == nil && r.mayHoldSamples(d.Payload()):
			if len(payloads) == 0 {
				began = time.Now()
			}
			r.ahead = append(r.ahead, d)
			payloads = append(payloads, d.Payload())
			size += len(d.Payload())
		case err == nil && len(payloads) == 0:
			d.Ack()
		case err == nil:
			r.ahead = append(r.ahead, d)
		case !errors.Is(err, feed.ErrIdle):
			return err
		}
		last := len(payloads) >= surveyMessages || size >= surveyBytes || len(payloads) > 0 && time.Since(began) >= longestSurvey
		if err == nil && !last {
			continue
		}
		layout, s, err := judge(r.ctx, payloads, r.opts, known)
		sure := last || len(payloads) >= enoughMessages
		if err == nil && (sure || s.Named || len(s.Columns) == 1) {
			r.layout, r.info = layout, s.Info
			return nil
		} else if err != nil && sure {
			return r.blame(err)
		}
	}
}

// mayHoldSamples tells a message such as "online" from those worth judging.
func (r *Reader) mayHoldSamples(payload []byte) bool {
	return len(payload) > 0 && len(payload) <= message.MaxBytes && (r.opts.RawType != "" || bytes.ContainsAny(payload, "0123456789"))
}

// judge returns the layout of the first messages, of which the earliest may be strays.
// It must agree with the one that is known, if any is.
func judge(ctx context.Context, payloads [][]byte, opts decode.Options, known *message.Layout) (*message.Layout, *message.Samples, error) {
	var fault error
	for from := range (len(payloads) + 1) / 2 {
		lenient := opts
		lenient.SkipBadLines = true
		layout, s, err := message.Learn(ctx, message.Join(payloads[from:], opts), lenient)
		if err == nil && (known == nil || layout.Timed == known.Timed && slices.Equal(layout.Channels, known.Channels)) {
			layout.Options = opts
			_, err = readMost(ctx, layout, payloads[from:])
			if err == nil {
				return layout, s, nil
			}
		}
		if from == 0 {
			fault = err
		}
	}
	if known == nil {
		return nil, nil, fault
	}
	s, err := readMost(ctx, known, payloads)
	return known, s, err
}

// readMost checks that most messages can be read alone, and returns the samples of one.
func readMost(ctx context.Context, layout *message.Layout, payloads [][]byte) (*message.Samples, error) {
	var found *message.Samples
	fault := error(decode.Refuse("the first messages have no samples").Advise("check --where"))
	faults := 0
	for _, payload := range payloads {
		s, err := layout.Read(ctx, payload)
		if err != nil {
			fault = err
			faults++
		} else if s.Len() > 0 {
			found = s
		}
	}
	if found == nil || 2*faults >= len(payloads) {
		return nil, fault
	}
	return found, nil
}
