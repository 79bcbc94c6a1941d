package wire

import (
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"
)

// FullNowError returns the refusal of a call for which there will be room once
// others have finished: RESOURCE_EXHAUSTED with a google.rpc.RetryInfo. Without
// that detail the code means that waiting will not help.
func FullNowError(message string) error {
	plain := status.New(codes.ResourceExhausted, message)
	detailed, err := plain.WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(time.Second)})
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}

// FullNow reports whether err is a refusal that FullNowError made.
func FullNow(err error) bool {
	s := status.Convert(err)
	if s.Code() != codes.ResourceExhausted {
		return false
	}
	for _, detail := range s.Details() {
		if _, ok := detail.(*errdetails.RetryInfo); ok {
			return true
		}
	}
	return false
}
