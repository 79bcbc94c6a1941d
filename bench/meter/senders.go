package main

import (
	"context"
	"errors"
	"io"
	"iter"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/sdk"
)

// A sender makes one Stream call, and returns once the server has ended it.
type sender func(ctx context.Context, c *sdk.Client, batches iter.Seq[[]float64]) (received uint64, last *pb.Spectrum, err error)

// sendBare does nothing but send, so it is the fastest that any client can be.
func sendBare(ctx context.Context, c *sdk.Client, batches iter.Seq[[]float64]) (received uint64, last *pb.Spectrum, err error) {
	call, err := c.API().Stream(ctx)
	if err != nil {
		return 0, nil, err
	}
	go func() { // a failure here shows in Recv
		_ = call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: &pb.Open{Session: session}}})
		var offset uint64
		for values := range batches {
			if call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: &pb.Batch{Offset: offset, Values: values}}}) != nil {
				return
			}
			offset += uint64(len(values))
		}
		_ = call.CloseSend()
	}()
	for {
		response, err := call.Recv()
		if errors.Is(err, io.EOF) {
			return received, last, nil
		} else if err != nil {
			return 0, nil, err
		}
		if received = max(received, response.GetAck().GetReceivedOffset()); response.GetSpectrum() != nil {
			last = response.GetSpectrum()
		}
	}
}

// sendByWriter sends as `koopstream stream` does: with a digest of the samples, and
// a copy of each until it is durable.
func sendByWriter(ctx context.Context, c *sdk.Client, batches iter.Seq[[]float64]) (received uint64, last *pb.Spectrum, err error) {
	w, err := c.NewWriter(ctx, session, sdk.WriterOptions{})
	if err != nil {
		return 0, nil, err
	}
	defer w.Abort()
	for values := range batches {
		if err := w.Write(ctx, values...); err != nil {
			return 0, nil, err
		}
	}
	last, err = w.Close(ctx)
	return w.Progress().Received, last, err
}
