//go:build unix

package crash

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/sdk"
)

// The field has a mask, and noise that keeps its basis full and turning.
func TestAKilledFieldEndsWithTheModesOfAnUnbrokenOne(t *testing.T) {
	const points, between = 60 * 50, 45
	kills := cmp.Or(*faults, 10)
	snapshots := func(part int) (values []float64) {
		for k := part * between; k < (part+1)*between; k++ {
			for p := range points {
				values = append(values, math.Cos(2*math.Pi*tone*step*float64(k)-0.01*float64(p))+0.1*noise(uint64(k*points+p)))
			}
			values[len(values)-7] = math.NaN()
		}
		return values
	}
	dir, output, front, moment := t.TempDir(), newLog(t), newBalancer(t), moments()
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	client := dial(t, front.address)
	feed := func(session string, after func(*sdk.Writer)) (*sdk.Spectrum, *pb.ModeShape) {
		_, err := client.CreateSession(t.Context(), session, &sdk.Settings{Dimensions: []uint32{60, 50}, Directions: 16, Step: new(float64(step))})
		must(t, err)
		writer, err := client.NewWriter(t.Context(), session, sdk.WriterOptions{})
		must(t, err)
		defer writer.Abort()
		for part := range kills {
			must(t, writer.Write(t.Context(), snapshots(part)...))
			after(writer)
		}
		spectrum, err := writer.Close(t.Context())
		must(t, err)
		shapes, err := client.ModeShapes(t.Context(), &pb.GetModeShapesRequest{Session: session})
		must(t, err)
		return spectrum, shapes.GetShapes()[0]
	}
	got, gotShape := feed("broken", func(writer *sdk.Writer) {
		// Some kills come before the snapshots are committed, some during that, and some after.
		must(t, writer.Drain(t.Context()))
		moment(60 * time.Millisecond)
		server.Kill()
		server = serve(t, output, "--data-dir", dir)
		front.add(server)
	})
	want, wantShape := feed("unbroken", func(*sdk.Writer) {})
	sameSpectrum(t, "the field", got, want)
	// Ids depend on which solves ran.
	gotShape.Mode.Id, wantShape.Mode.Id = 0, 0
	if !proto.Equal(gotShape, wantShape) || !slices.ContainsFunc(gotShape.GetRe(), math.IsNaN) {
		t.Error("the leading mode's shape is not, bit for bit, that of the unbroken session")
	}
}
