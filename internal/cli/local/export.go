package local

import (
	"io"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/stream"
)

// DescribeExport returns the name, offset, digest and time of creation that an
// exported file starts with. It does not check the rest of the file.
func DescribeExport(file io.Reader) (*pb.Session, error) {
	info, err := stream.ReadHeader(file)
	if err != nil {
		return nil, err
	}
	return &pb.Session{
		Name: info.Name, ReceivedOffset: info.Received, CreateTime: timestamppb.New(info.Created),
		Digest: &pb.InputDigest{Values: info.Digest.Values, Times: info.Digest.Times, Runs: info.Digest.Runs},
	}, nil
}
