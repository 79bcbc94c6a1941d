package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"strconv"
	"strings"
	"unicode"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/wire"
)

type api struct {
	client pb.KoopstreamServiceClient
	budget *budget
	bodies *transit.Pool
	parses chan struct{}
}

// large lifts gRPC's limit of 4 MiB on an answer, which a long history passes.
var large = grpc.MaxCallRecvMsgSize(1 << 30)

// An endpoint answers a request, or returns a gRPC status having written nothing.
type endpoint func(http.ResponseWriter, *http.Request) error

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := e(w, r.WithContext(auth.Forward(r.Context())))
	if err == nil {
		return
	}
	code := http.StatusInternalServerError
	switch status.Code(err) {
	case codes.InvalidArgument, codes.OutOfRange:
		code = http.StatusBadRequest
	case codes.Unauthenticated:
		code = http.StatusUnauthorized
	case codes.PermissionDenied:
		code = http.StatusForbidden
	case codes.NotFound:
		code = http.StatusNotFound
	case codes.FailedPrecondition, codes.AlreadyExists:
		code = http.StatusConflict
	case codes.ResourceExhausted:
		code = http.StatusTooManyRequests
	case codes.Unavailable, codes.Canceled, codes.DeadlineExceeded:
		code = http.StatusServiceUnavailable
	}
	if own, ok := errors.AsType[httpError](err); ok {
		code = own.code
	}
	if wire.FullNow(err) {
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(problem(err), '\n'))
}

// problem returns an error as JSON.
func problem(err error) []byte {
	s := status.Convert(err)
	text, _ := json.Marshal(map[string]string{"code": s.Code().String(), "message": s.Message()}) // strings cannot fail
	return text
}

// marshal returns a message in the JSON form of the commands, on one line.
func marshal(m proto.Message) ([]byte, error) {
	text, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(m)
	if err != nil {
		return nil, err
	}
	var compact bytes.Buffer // protojson varies its spacing on purpose
	err = json.Compact(&compact, text)
	return compact.Bytes(), err
}

func writeJSON(w http.ResponseWriter, m proto.Message) error {
	text, err := marshal(m)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(text, '\n'))
	return nil
}

// whole returns a parameter of the query, or 0 if it is not given.
func whole(r *http.Request, name string) (uint32, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return 0, nil
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, status.Errorf(codes.InvalidArgument, "%s must be a whole number, not %q", name, text)
	}
	return uint32(n), nil
}

func (a *api) list(w http.ResponseWriter, r *http.Request) error {
	size, err := whole(r, "page_size")
	if err != nil {
		return err
	}
	request := &pb.ListSessionsRequest{PageSize: size, PageToken: r.URL.Query().Get("page_token")}
	page, err := a.client.ListSessions(r.Context(), request, large)
	if err != nil {
		return err
	}
	return writeJSON(w, page)
}

// locate splits NAME/RESOURCE. The name may hold slashes. One that a path
// cannot carry, such as "..", comes as the parameter session.
func locate(r *http.Request) (name, resource string) {
	path := r.PathValue("path")
	slash := strings.LastIndexByte(path, '/')
	if slash < 0 {
		return "", ""
	}
	name, resource = path[:slash], path[slash+1:]
	if query := r.URL.Query(); query.Has("session") {
		name = query.Get("session")
	}
	return strings.ToValidUTF8(name, "\x00"), resource // protobuf carries only UTF-8, and no name has a NUL
}

// session serves GET NAME/RESOURCE.
func (a *api) session(w http.ResponseWriter, r *http.Request) error {
	name, resource := locate(r)
	switch {
	case queries[resource] != nil:
		return queries[resource](a, w, r, name)
	case resource == "spectrum" || resource == "modes.csv":
		return a.spectrum(w, r, name, resource)
	case resource == "history":
		history, err := a.client.GetModeHistory(r.Context(), &pb.GetModeHistoryRequest{Session: name}, large)
		if err != nil {
			return err
		}
		return writeJSON(w, history)
	case resource == "eigenfunction.csv":
		return a.eigenfunctionCSV(w, r, name)
	case resource == "events":
		a.events(w, r, name)
		return nil
	case strings.HasSuffix(resource, ".svg") || strings.HasSuffix(resource, ".png") || strings.HasSuffix(resource, pictureFormat):
		return a.figure(w, r, name, resource)
	}
	return status.Error(codes.NotFound, "no such resource: try /api/v1/sessions/NAME/spectrum")
}

func (a *api) spectrum(w http.ResponseWriter, r *http.Request, name, resource string) error {
	request := &pb.GetSpectrumRequest{Session: name, AllowStale: r.URL.Query().Get("allow_stale") == "true"}
	response, err := a.client.GetSpectrum(r.Context(), request, large)
	if err != nil {
		return err
	}
	if resource == "spectrum" {
		return writeJSON(w, response.GetSpectrum())
	}
	offerCSV(w, name, resource)
	writeModes(w, response.GetSpectrum())
	return nil
}

func (a *api) eigenfunctionCSV(w http.ResponseWriter, r *http.Request, name string) error {
	id, err := whole(r, "mode")
	if err != nil {
		return err
	}
	e, err := a.eigenfunction(r.Context(), name, id)
	if err != nil {
		return err
	}
	offerCSV(w, name, "eigenfunction.csv")
	writeEigenfunction(w, e)
	return nil
}

// offerCSV has the browser save the answer under a name that is safe anywhere.
func offerCSV(w http.ResponseWriter, session, resource string) {
	file := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return '_'
	}, session) + "-" + resource
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file}))
}
