package httpapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/message"
)

// concurrentParses bounds the bodies that are being parsed, and so their memory.
const concurrentParses = 2

// An upload is a POST of samples.
type upload struct {
	request  *pb.AppendRequest
	settings *pb.Settings // those given
	options  decode.Options
	known    parameters
	body     []byte
}

// newUpload knows the parameters of a query: the settings, the flags of the command that say how
// to read, and where the samples go.
func newUpload(name string) *upload {
	u := &upload{request: &pb.AppendRequest{Session: name}, settings: new(pb.Settings)}
	o := &u.options
	step := func(of func(float64) float64) parameter {
		return func(text string) error {
			number, err := parseNumber(text)
			if err != nil || number <= 0 || o.Step != 0 {
				return expectation("a number above 0, and the only one of rate, dt and step")
			}
			o.Step = of(number)
			return nil
		}
	}
	dt := step(func(dt float64) float64 { return dt })
	u.known = fieldsOf(u.settings)
	maps.Copy(u.known, parameters{
		"offset": func(text string) error {
			u.request.Offset = new(uint64)
			return into(u.request.Offset, parseCount[uint64])(text)
		},
		"new_run":        into(&u.request.NewRun, parseSwitch),
		"rate":           step(func(rate float64) float64 { return 1 / rate }),
		"dt":             dt,
		"step":           dt,
		"columns":        words(&o.Columns),
		"missing":        words(&o.Missing),
		"time":           into(&o.Time, parseText),
		"time_unit":      into(&o.TimeUnit, parseText),
		"where":          into(&o.Where, parseText),
		"format":         into(&o.Format, parseText),
		"delimiter":      into(&o.Delimiter, parseText),
		"decimal":        into(&o.Decimal, parseText),
		"date_order":     into(&o.DateOrder, parseText),
		"encoding":       into(&o.Encoding, parseText),
		"layout":         into(&o.Layout, parseText),
		"raw_type":       into(&o.RawType, parseText),
		"raw_channels":   into(&o.RawChannels, parseCount[int]),
		"skip_lines":     into(&o.SkipLines, parseCount[int]),
		"skip_bad_lines": into(&o.SkipBadLines, parseSwitch),
		"complex":        into(&o.Complex, parseSwitch),
	})
	return u
}

// samples serves POST NAME/samples. A body is taken whole or not at all.
func (a *api) samples(w http.ResponseWriter, r *http.Request) error {
	name, resource := locate(r)
	if resource == "file" {
		return a.file(w, r, name)
	}
	if resource != "samples" {
		w.Header().Set("Allow", "GET, HEAD")
		return httpError{http.StatusMethodNotAllowed, status.New(codes.Unimplemented, "only /api/v1/sessions/NAME/samples and /file take POST")}
	}
	ctx := r.Context()
	if err := auth.Check(ctx, name, auth.Write); err != nil { // before any of the body is read
		return err
	}
	u := newUpload(name)
	if err := u.known.bind(r); err != nil {
		return err
	}
	body, hold, err := a.readBody(w, r)
	defer hold.Release()
	if err != nil {
		return err
	}
	u.body = body
	found, err := a.client.GetSession(ctx, &pb.GetSessionRequest{Session: name})
	if err != nil && status.Code(err) != codes.NotFound {
		return err
	}
	warnings, err := a.parse(ctx, u, found.GetSession())
	if err != nil {
		return u.explain(err, r)
	}
	hold.Resize(int64(len(body) + 8*(len(u.request.Values)+len(u.request.Times))))
	if _, err := a.client.CreateSession(ctx, &pb.CreateSessionRequest{Session: name, Settings: u.settings, ExistOk: true}); err != nil {
		return err
	}
	receipt, err := a.client.Append(ctx, u.request)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		receipt.Warnings = append(receipt.Warnings, u.reword(warning))
	}
	return writeJSON(w, receipt)
}

// parse puts the body's samples in the request, and completes the settings. The session
// is nil if there is none yet.
func (a *api) parse(ctx context.Context, u *upload, session *pb.Session) (warnings []string, err error) {
	select {
	case a.parses <- struct{}{}:
		defer func() { <-a.parses }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var s *message.Samples
	if session == nil {
		s, err = u.readFirst(ctx)
	} else {
		s, err = layoutOf(session.GetSettings(), u.options).Read(ctx, u.body)
	}
	if err != nil {
		return nil, err
	}
	if !s.HasTimes && s.Step > 0 {
		u.settings.Step = &s.Step
	}
	u.settings.Complex = s.Complex
	u.request.Values, u.request.Times = s.Values, s.Times
	for _, start := range s.RunStarts {
		u.request.RunStarts = append(u.request.RunStarts, uint32(start))
	}
	hasClock := slices.ContainsFunc(s.Columns, func(c decode.Column) bool { return c.Role == decode.RoleTime })
	if hasClock && !s.HasTimes && u.request.Offset == nil {
		s.Notes = append(s.Notes, "the session has a step, so the body's times were not used; a retry needs an offset")
	}
	return s.Notes, nil
}

// readFirst reads the body that creates the session.
func (u *upload) readFirst(ctx context.Context) (*message.Samples, error) {
	switch offset := u.request.GetOffset(); {
	case offset > 0:
		return nil, status.Errorf(codes.OutOfRange, "there is no session %q, so offset %d would leave a hole; resend from offset 0", u.request.GetSession(), offset)
	case message.IsEmpty(u.body, u.options):
		return nil, invalid("there is no session %q, and the body has no samples to make one of", u.request.GetSession())
	}
	shaped := len(u.settings.GetChannels()) > 0 || len(u.settings.GetDimensions()) > 0
	if shaped && u.options.Layout == "" {
		u.options.Layout = "columns"
	}
	layout, s, err := message.Learn(ctx, u.body, u.options)
	if err != nil {
		return nil, err
	}
	if s.Seconds || !s.HasTimes && u.options.TimeUnit != "" {
		u.settings.TimeUnit = "s"
	}
	if !s.HasTimes && u.settings.GetStartTime() == 0 {
		u.settings.StartTime = s.Start
	}
	if !shaped {
		u.settings.Channels = layout.Channels
		return s, nil
	}
	// The body must then suit the session as any later one.
	if !s.HasTimes {
		u.settings.Step = &s.Step
	}
	u.settings.Complex = s.Complex
	return layoutOf(u.settings, u.options).Read(ctx, u.body)
}

// layoutOf returns what a session demands of a body. A field's points are its columns.
func layoutOf(settings *pb.Settings, options decode.Options) *message.Layout {
	layout := &message.Layout{Options: options, Channels: settings.GetChannels(), Timed: settings.Step == nil, Seconds: settings.GetTimeUnit() == "s"}
	if dimensions := settings.GetDimensions(); len(dimensions) > 0 {
		width := 1
		if settings.GetComplex() {
			width = 2
		}
		for _, side := range dimensions {
			width = min(width*int(max(side, 1)), decode.MaxColumns+1)
		}
		layout.Channels = make([]string, width)
		for point := range width {
			layout.Channels[point] = fmt.Sprint("point ", point+1)
		}
	}
	return layout
}

// explain returns the status for a body that could not be read.
func (u *upload) explain(err error, r *http.Request) error {
	_, ofInput := errors.AsType[*decode.Error](err)
	switch {
	case errors.Is(err, message.ErrTooLarge):
		return tooLarge(err)
	case r.Context().Err() != nil:
		return status.FromContextError(r.Context().Err()).Err()
	case !ofInput:
		return err
	}
	text := "the body: " + u.reword(err.Error())
	if r.Header.Get("Content-Type") == "application/x-www-form-urlencoded" && !bytes.ContainsAny(u.body, "\r\n") {
		text += ". It is one line: curl's -d drops a file's line ends, and --data-binary keeps them"
	}
	return invalid("%s", text)
}

var flagPattern = regexp.MustCompile(`--([a-z-]+)(?: (series|columns|rows|point|comma|none|[0-9][0-9.e+-]*)\b)?`)

// reword turns the flags that a reader's advice names into parameters.
func (u *upload) reword(advice string) string {
	return flagPattern.ReplaceAllStringFunc(advice, func(flag string) string {
		parts := flagPattern.FindStringSubmatch(flag)
		name := strings.ReplaceAll(parts[1], "-", "_")
		if u.known[name] == nil {
			return flag
		}
		return name + "=" + parts[2]
	})
}
