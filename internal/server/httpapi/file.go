package httpapi

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/message"
)

const (
	// fileBatch is the values in one append, and fileNumbers the most that a file may unpack to.
	fileBatch, fileNumbers = 1 << 18, 1 << 24
	// undoTimeout bounds the deletion of a session whose file failed.
	undoTimeout = 30 * time.Second
)

var extensionPattern = regexp.MustCompile(`^(\.?[A-Za-z0-9]{1,8}){0,2}$`)

// file serves POST NAME/file, which makes a new session of a file in any format that the
// commands read. If the file cannot be read to its end, no session is left.
func (a *api) file(w http.ResponseWriter, r *http.Request, name string) error {
	ctx := r.Context()
	if err := auth.Check(ctx, name, auth.Write); err != nil { // before any of the body is read
		return err
	}
	u, extension := newUpload(name), ""
	for _, ofSamples := range []string{"offset", "new_run", "channels"} {
		delete(u.known, ofSamples)
	}
	u.known["variable"] = into(&u.options.Variable, parseText)
	u.known["extension"] = func(text string) error {
		if !extensionPattern.MatchString(text) {
			return expectation("that of a file's name, such as csv")
		}
		extension = "." + strings.TrimPrefix(text, ".")
		return nil
	}
	if err := u.known.bind(r); err != nil {
		return err
	}
	body, hold, err := a.readBody(w, r)
	defer hold.Release()
	if err != nil {
		return err
	}
	select {
	case a.parses <- struct{}{}:
		defer func() { <-a.parses }()
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	// The readers seek in a file, and some go by its extension.
	folder, err := os.MkdirTemp("", "koopstream-upload-")
	path := filepath.Join(folder, "file"+strings.TrimSuffix(extension, "."))
	if err == nil {
		defer func() { _ = os.RemoveAll(folder) }()
		err = os.WriteFile(path, body, 0o600)
	}
	if err != nil {
		return status.Errorf(codes.FailedPrecondition, "the server cannot hold the file in its temporary folder (%v): set its TMPDIR, or use koopstream stream", err)
	}
	receipt, err := a.readFile(ctx, u, path)
	plain := func(text string) string { return u.reword(strings.ReplaceAll(text, path, "the file")) }
	if _, ofInput := errors.AsType[*decode.Error](err); ofInput && !errors.Is(err, message.ErrTooLarge) && ctx.Err() == nil {
		return invalid("%s", plain(err.Error()))
	} else if err != nil {
		return u.explain(err, r)
	}
	for i, warning := range receipt.GetWarnings() {
		receipt.Warnings[i] = plain(warning)
	}
	return writeJSON(w, receipt)
}

// readFile creates an upload's session, and feeds it a file.
func (a *api) readFile(ctx context.Context, u *upload, path string) (*pb.AppendResponse, error) {
	reader, err := source.Open(ctx, []string{path}, u.options)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }()
	name := u.request.GetSession()
	u.describe(reader.Info())
	if _, err := a.client.CreateSession(ctx, &pb.CreateSessionRequest{Session: name, Settings: u.settings}); err != nil {
		return nil, err
	}
	count, err := a.appendAll(ctx, name, reader)
	if err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), undoTimeout)
		defer cancel()
		_, _ = a.client.DeleteSession(ctx, &pb.DeleteSessionRequest{Session: name}) // the first error is the one to tell
		return nil, err
	}
	return &pb.AppendResponse{DurableOffset: count, Appended: count, Warnings: reader.Info().Notes}, nil
}

// describe completes the settings of a session for a file.
func (u *upload) describe(info source.Info) {
	s := u.settings
	s.Complex = info.Complex
	if info.Seconds {
		s.TimeUnit = "s"
	}
	if !info.HasTimes {
		s.Step, s.StartTime = &info.Step, cmp.Or(s.GetStartTime(), info.Start)
	}
	sides := info.Dims
	if sides == nil && info.Width() > analysis.MaxChannels {
		sides = []int{info.Width()}
		if info.Complex {
			sides[0] /= 2
		}
	}
	if len(s.GetDimensions()) > 0 {
		return
	}
	for _, side := range sides {
		s.Dimensions = append(s.Dimensions, uint32(side))
	}
	if sides == nil {
		s.Channels = info.Names()
	}
}

// appendAll sends a session all that a reader has, and returns the count of samples.
func (a *api) appendAll(ctx context.Context, name string, reader *source.Reader) (count uint64, err error) {
	width, numbers := max(reader.Info().Width(), 1), 0
	for {
		b, err := reader.Next(fileBatch / width)
		if errors.Is(err, io.EOF) {
			return count, nil
		} else if err != nil {
			return 0, err
		}
		numbers += len(b.Values)
		if numbers > fileNumbers {
			return 0, message.TooLarge(fileNumbers, "values")
		}
		receipt, err := a.client.Append(ctx, &pb.AppendRequest{Session: name, Offset: &count, Values: b.Values, Times: b.Times, NewRun: b.NewRun})
		if err != nil {
			return 0, err
		}
		count = receipt.GetDurableOffset()
	}
}
