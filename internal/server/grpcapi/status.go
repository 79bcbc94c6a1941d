package grpcapi

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/wire"
)

// kinds gives the code of each kind of error, as koopstream.proto promises it.
var kinds = []struct {
	code codes.Code
	errs []error
}{
	{codes.InvalidArgument, []error{analysis.ErrInvalid, stream.ErrInvalid, store.ErrInvalid}},
	{codes.NotFound, []error{analysis.ErrNotFound, store.ErrNotFound}},
	{codes.AlreadyExists, []error{store.ErrExists}},
	{codes.OutOfRange, []error{stream.ErrHole}},
	{codes.FailedPrecondition, []error{analysis.ErrPrecondition, stream.ErrFinished, stream.ErrBusy, stream.ErrUnreadable, store.ErrVersion}},
	{codes.ResourceExhausted, []error{analysis.ErrLimit, stream.ErrLimit, store.ErrFull}},
	{codes.Aborted, []error{stream.ErrReplaced}},
	{codes.Unavailable, []error{stream.ErrStopping, store.ErrLost, store.ErrUnavailable, store.ErrClosed}},
	{codes.DataLoss, []error{stream.ErrDamaged}},
	{codes.Canceled, []error{context.Canceled}},
	{codes.DeadlineExceeded, []error{context.DeadlineExceeded}},
}

// statusOf returns err as a gRPC status.
func statusOf(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	if _, ok := errors.AsType[*store.CorruptError](err); ok {
		return status.Error(codes.DataLoss, err.Error())
	}
	if _, ok := errors.AsType[*store.OwnedError](err); ok {
		return status.Errorf(codes.Unavailable, "%v; reconnect", err)
	}
	if errors.Is(err, stream.ErrFullNow) {
		return wire.FullNowError(err.Error())
	}
	for _, kind := range kinds {
		for _, known := range kind.errs {
			if errors.Is(err, known) {
				return status.Error(kind.code, err.Error())
			}
		}
	}
	return status.Error(codes.Internal, err.Error())
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}
