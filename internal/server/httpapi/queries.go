package httpapi

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A query answers a question about a session.
type query func(a *api, w http.ResponseWriter, r *http.Request, name string) error

// queries are the resources that give one call's response as JSON. Their parameters are
// the fields of its request.
var queries = map[string]query{
	"session":        unary(pb.KoopstreamServiceClient.GetSession),
	"samples":        unary(pb.KoopstreamServiceClient.GetRecentSamples),
	"forecast":       unary(pb.KoopstreamServiceClient.GetForecast),
	"eigenfunction":  unary(pb.KoopstreamServiceClient.GetEigenfunction),
	"torus":          unary(pb.KoopstreamServiceClient.GetTorusCoordinates),
	"average":        unary(pb.KoopstreamServiceClient.GetHarmonicAverage),
	"pod":            unary(pb.KoopstreamServiceClient.GetPod),
	"psd":            unary(pb.KoopstreamServiceClient.GetDensity),
	"overview":       unary(pb.KoopstreamServiceClient.GetOverview),
	"track":          unary(pb.KoopstreamServiceClient.GetModeTrack),
	"shapes":         unary(pb.KoopstreamServiceClient.GetModeShapes),
	"reconstruction": (*api).reconstruction,
}

// unary returns the query that makes a call.
func unary[Request any, Pointer interface {
	*Request
	proto.Message
}, Response proto.Message](
	call func(pb.KoopstreamServiceClient, context.Context, Pointer, ...grpc.CallOption) (Response, error),
) query {
	return func(a *api, w http.ResponseWriter, r *http.Request, name string) error {
		request := Pointer(new(Request))
		if err := a.fill(request, r, name); err != nil {
			return err
		}
		response, err := call(a.client, r.Context(), request, large)
		if err != nil {
			return err
		}
		return writeJSON(w, response)
	}
}

// reconstruction sends each response of Reconstruct on a line, and then any error.
func (a *api) reconstruction(w http.ResponseWriter, r *http.Request, name string) error {
	request := new(pb.ReconstructRequest)
	if err := a.fill(request, r, name); err != nil {
		return err
	}
	stream, err := a.client.Reconstruct(r.Context(), request, large)
	for begun := false; err == nil; begun = true {
		var line []byte
		line, err = nextLine(stream)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !begun:
			return err
		case err != nil:
			line = problem(err)
		}
		w.Header().Set("Content-Type", "application/jsonl")
		if _, gone := w.Write(append(line, '\n')); gone != nil || err != nil {
			return nil
		}
	}
	return err
}

func nextLine(stream pb.KoopstreamService_ReconstructClient) ([]byte, error) {
	response, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	return marshal(response)
}

// fill makes a request of the query's parameters. As on the command line, mode and
// near choose modes, and channel is a name or a number from 1.
func (a *api) fill(request proto.Message, r *http.Request, name string) error {
	m, all := request.ProtoReflect(), fieldsOf(request)
	fields := m.Descriptor().Fields()
	m.Set(fields.ByName("session"), protoreflect.ValueOfString(name))

	var modes []*pb.ModeChoice
	one, several := fields.ByName("mode"), fields.ByName("modes")
	if one != nil || several != nil {
		all["mode"] = each(func(text string) error {
			id, err := parseCount[uint32](text)
			modes = append(modes, &pb.ModeChoice{By: &pb.ModeChoice_Id{Id: id}})
			return err
		})
		all["near"] = each(func(text string) error {
			near, err := parseNumber(text)
			modes = append(modes, &pb.ModeChoice{By: &pb.ModeChoice_Near{Near: near}})
			return err
		})
	}
	var channel string
	if all["channel"] != nil {
		all["channel"] = into(&channel, parseText)
	}
	if err := all.bind(r); err != nil {
		return err
	}

	switch {
	case fields.ByName("frequency") != nil && !r.URL.Query().Has("frequency"):
		return invalid("give the frequency, as in frequency=2.5")
	case several != nil:
		for _, mode := range modes {
			m.Mutable(several).List().Append(protoreflect.ValueOfMessage(mode.ProtoReflect()))
		}
	case len(modes) > 1:
		return invalid("choose one mode, with mode or near")
	case len(modes) == 1:
		m.Set(one, protoreflect.ValueOfMessage(modes[0].ProtoReflect()))
	}
	if channel == "" {
		return nil
	}
	place, err := a.placeOf(r.Context(), name, channel)
	m.Set(fields.ByName("channel"), protoreflect.ValueOfUint32(place))
	return err
}

// placeOf returns the place, from 0, of a channel given by its name or its number from 1.
func (a *api) placeOf(ctx context.Context, name, channel string) (uint32, error) {
	response, err := a.client.GetSession(ctx, &pb.GetSessionRequest{Session: name})
	if err != nil {
		return 0, err
	}
	if place := slices.Index(response.GetSession().GetSettings().GetChannels(), channel); place >= 0 {
		return uint32(place), nil
	}
	number, err := parseCount[uint32](channel)
	if err != nil || number == 0 {
		return 0, invalid("session %q has no channel %.40q; give a name, or a number from 1", name, channel)
	}
	return number - 1, nil
}
