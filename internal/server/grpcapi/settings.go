package grpcapi

import (
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/stream"
)

// each returns what convert makes of each item.
func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func countsProto(counts []int) []uint32 { return each(counts, func(n int) uint32 { return uint32(n) }) }

func settingsOf(s *pb.Settings) (analysis.Settings, error) {
	if s == nil {
		return analysis.Settings{}, invalid("a session needs settings, with the names of its channels at least")
	}
	return analysis.Settings{
		Channels:  s.GetChannels(),
		Step:      s.Step,
		StartTime: s.GetStartTime(),
		TimeUnit:  s.GetTimeUnit(),
		Method:    analysis.Method(s.GetMethod()),
		Delays:    each(s.GetDelays(), func(n uint32) int { return int(n) }),
		Threshold: s.Threshold,
		Rank:      int(s.GetRank()),
		Scale:     analysis.Scale(s.GetScale()),
		Stride:    int(s.GetStride()),
		Window:    s.GetWindow(),
		HalfLife:  s.GetHalfLife(),
		Tolerance: s.GetTolerance(),
		History:   int(s.GetHistory()),

		Dimensions:   each(s.GetDimensions(), func(n uint32) int { return int(n) }),
		Directions:   int(s.GetDirections()),
		Complex:      s.GetComplex(),
		MinFrequency: s.MinFrequency,
		MaxFrequency: s.MaxFrequency,

		MeanTolerance: s.GetMeanTolerance(),
	}, nil
}

func settingsProto(s analysis.Settings) *pb.Settings {
	return &pb.Settings{
		Channels:  s.Channels,
		Step:      s.Step,
		StartTime: s.StartTime,
		TimeUnit:  s.TimeUnit,
		Method:    pb.Method(s.Method),
		Delays:    countsProto(s.Delays),
		Threshold: s.Threshold,
		Rank:      uint32(s.Rank),
		Scale:     pb.Scale(s.Scale),
		Stride:    uint32(s.Stride),
		Window:    s.Window,
		HalfLife:  s.HalfLife,
		Tolerance: s.Tolerance,
		History:   uint32(s.History),

		Dimensions:   countsProto(s.Dimensions),
		Directions:   uint32(s.Directions),
		Complex:      s.Complex,
		MinFrequency: s.MinFrequency,
		MaxFrequency: s.MaxFrequency,

		MeanTolerance: s.MeanTolerance,
	}
}

func sessionProto(info stream.Info) *pb.Session {
	if info.Created.IsZero() { // nothing of it could be read
		return &pb.Session{Name: info.Name, Damage: info.Damage}
	}
	return &pb.Session{
		Name:           info.Name,
		Settings:       settingsProto(info.Settings),
		ReceivedOffset: info.Received,
		DurableOffset:  info.Durable,
		Digest:         &pb.InputDigest{Values: info.Digest.Values, Times: info.Digest.Times, Runs: info.Digest.Runs},
		Finished:       info.Finished,
		Verdict:        verdictProto(info.Verdict),
		CreateTime:     timestamppb.New(info.Created),
		UpdateTime:     timestamppb.New(info.Updated),
		Damage:         info.Damage,
	}
}

// agree returns ALREADY_EXISTS if a setting that is given differs from the one
// in force in the session.
func agree(given *pb.Settings, session *pb.Session) error {
	wanted, inForce := canonical(given), canonical(session.GetSettings())
	fields := wanted.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if wanted.Has(field) && (!inForce.Has(field) || !wanted.Get(field).Equal(inForce.Get(field))) {
			return status.Errorf(codes.AlreadyExists,
				"session %q exists with %s = %s, not %s; give the same settings, choose another name, or delete it first",
				session.GetName(), field.Name(), describe(inForce, field), describe(wanted, field))
		}
	}
	return nil
}

// canonical returns a copy of the settings with equal delays written once.
func canonical(s *pb.Settings) protoreflect.Message {
	s = proto.CloneOf(s)
	if delays := s.GetDelays(); len(delays) > 1 && slices.Min(delays) == slices.Max(delays) {
		s.Delays = delays[:1]
	}
	return s.ProtoReflect()
}

// describe writes a setting for an error message, briefly.
func describe(settings protoreflect.Message, field protoreflect.FieldDescriptor) string {
	const most = 8
	value := settings.Get(field)
	switch {
	case !settings.Has(field) && (field.IsList() || field.HasPresence()):
		return "none"
	case field.IsList():
		var items []string
		for i := range min(value.List().Len(), most) {
			items = append(items, value.List().Get(i).String())
		}
		if value.List().Len() > most {
			items = append(items, "…")
		}
		return fmt.Sprintf("%.40s", items)
	case field.Enum() != nil && field.Enum().Values().ByNumber(value.Enum()) != nil:
		return string(field.Enum().Values().ByNumber(value.Enum()).Name())
	default:
		return fmt.Sprintf("%.40s", value.String())
	}
}
