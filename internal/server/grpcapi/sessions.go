package grpcapi

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/stream"
)

// open returns a session that the caller may use at the level. It must be released.
func (v *Service) open(ctx context.Context, name string, level auth.Level) (*stream.Session, error) {
	if err := auth.Check(ctx, name, level); err != nil {
		return nil, err
	}
	return v.sessions.Open(ctx, name)
}

// CreateSession creates an empty session.
func (v *Service) CreateSession(ctx context.Context, request *pb.CreateSessionRequest) (*pb.CreateSessionResponse, error) {
	if err := auth.Check(ctx, request.GetSession(), auth.Write); err != nil {
		return nil, err
	}
	if request.GetExistOk() {
		if response, err := v.existing(ctx, request); !errors.Is(err, store.ErrNotFound) {
			return response, err
		}
	}
	settings, err := settingsOf(request.GetSettings())
	if err != nil {
		return nil, err
	}
	info, err := v.sessions.Create(ctx, request.GetSession(), settings)
	if errors.Is(err, store.ErrExists) && request.GetExistOk() {
		return v.existing(ctx, request) // another call got there first
	}
	if err != nil {
		return nil, err
	}
	return &pb.CreateSessionResponse{Session: sessionProto(info)}, nil
}

// existing returns the session, if its settings are those that the request gives.
func (v *Service) existing(ctx context.Context, request *pb.CreateSessionRequest) (*pb.CreateSessionResponse, error) {
	response, err := v.GetSession(ctx, &pb.GetSessionRequest{Session: request.GetSession()})
	if err != nil {
		return nil, err
	}
	if err := agree(request.GetSettings(), response.GetSession()); err != nil {
		return nil, err
	}
	if c := callOf(ctx); c != nil {
		c.unchanged = true
	}
	return &pb.CreateSessionResponse{Session: response.GetSession()}, nil
}

// GetSession returns a session's settings and offsets.
func (v *Service) GetSession(ctx context.Context, request *pb.GetSessionRequest) (*pb.GetSessionResponse, error) {
	session, err := v.open(ctx, request.GetSession(), auth.Read)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	return &pb.GetSessionResponse{Session: sessionProto(session.Info())}, nil
}

// ListSessions lists the sessions that the caller may read.
func (v *Service) ListSessions(ctx context.Context, request *pb.ListSessionsRequest) (*pb.ListSessionsResponse, error) {
	after, err := base64.RawURLEncoding.DecodeString(request.GetPageToken())
	if err != nil || len(after) > 0 && store.CheckName(string(after)) != nil {
		return nil, invalid("the page token is not one that this server gave; leave it empty for the first page")
	}
	response := new(pb.ListSessionsResponse)
	prefix, ok := auth.FromContext(ctx).Narrow(request.GetPrefix())
	if !ok {
		return response, nil
	}
	size := int(min(cmp.Or(request.GetPageSize(), defaultPageSize), maxPageSize))
	infos, err := v.sessions.List(ctx, store.Page{Prefix: prefix, After: string(after), Limit: size + 1})
	if err != nil {
		return nil, err
	}
	if len(infos) > size {
		infos = infos[:size]
		response.NextPageToken = base64.RawURLEncoding.EncodeToString([]byte(infos[size-1].Name))
	}
	for _, info := range infos {
		response.Sessions = append(response.Sessions, sessionProto(info))
	}
	return response, nil
}

// FinishSession closes a session to further samples.
func (v *Service) FinishSession(ctx context.Context, request *pb.FinishSessionRequest) (*pb.FinishSessionResponse, error) {
	session, err := v.open(ctx, request.GetSession(), auth.Write)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	if err := session.Finish(ctx); err != nil {
		return nil, err
	}
	solution, err := solved(session.Solve(ctx, stream.Demand{}))
	if err != nil {
		return nil, err
	}
	return &pb.FinishSessionResponse{Spectrum: SpectrumProto(session.Name(), solution)}, nil
}

// DeleteSession removes a session.
func (v *Service) DeleteSession(ctx context.Context, request *pb.DeleteSessionRequest) (*pb.DeleteSessionResponse, error) {
	if err := auth.Check(ctx, request.GetSession(), auth.Write); err != nil {
		return nil, err
	}
	return new(pb.DeleteSessionResponse), v.sessions.Delete(ctx, request.GetSession())
}

// ExportSession sends a session as a file.
func (v *Service) ExportSession(request *pb.ExportSessionRequest, call pb.KoopstreamService_ExportSessionServer) error {
	file, err := v.export(call.Context(), request.GetSession())
	if err != nil {
		return err
	}
	resizeRoom(call.Context(), cap(file))
	for piece := range slices.Chunk(file, exportPieceBytes) {
		if err := call.Send(&pb.ExportSessionResponse{Data: piece}); err != nil {
			return err
		}
	}
	return nil
}

// export returns a session's file. The session need not stay in memory while it is read.
func (v *Service) export(ctx context.Context, name string) (file []byte, err error) {
	session, err := v.openWithRoom(ctx, name, analysis.Settings.StateMemory)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	return session.Export()
}

// ImportSession creates a session from an exported file.
func (v *Service) ImportSession(call pb.KoopstreamService_ImportSessionServer) error {
	ctx := call.Context()
	first, err := call.Recv()
	if errors.Is(err, io.EOF) {
		return invalid("there is nothing to import; send the bytes of an exported file")
	}
	if err != nil {
		return err
	}
	name := first.GetSession()
	// A caller who could write no session at all is refused before the upload.
	if err := auth.Check(ctx, cmp.Or(name, auth.FromContext(ctx).Prefix), auth.Write); err != nil {
		return err
	}
	next := func() (piece []byte, err error) {
		request := first
		if first = nil; request == nil {
			request, err = call.Recv()
		}
		return request.GetData(), err
	}
	info, err := v.sessions.Import(ctx, next, func(stored string) (string, error) {
		name = cmp.Or(name, stored)
		return name, auth.Check(ctx, name, auth.Write)
	})
	if err != nil {
		return err
	}
	return call.SendAndClose(&pb.ImportSessionResponse{Session: sessionProto(info)})
}
