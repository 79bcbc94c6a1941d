package sdk_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/sdk"
)

// koopstreamd starts a server for an example. A program would use one that is
// already running.
func koopstreamd() (address string, stop func()) {
	s := must(server.Start(server.Config{Listen: "127.0.0.1:0"}))
	return s.GRPCAddr(), func() { _ = s.Stop() }
}

// Stream a ring-down sample by sample, and read its mode.
func Example() {
	address, stop := koopstreamd()
	defer stop()

	ctx := context.Background()
	client, err := sdk.Dial(address, sdk.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	settings := &sdk.Settings{Channels: []string{"tip"}, Step: new(0.01), TimeUnit: "s"}
	if _, err := client.EnsureSession(ctx, "beam", settings); err != nil {
		log.Fatal(err)
	}
	w, err := client.NewWriter(ctx, "beam", sdk.WriterOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Abort()
	for k := range 1000 {
		t := 0.01 * float64(k)
		if err := w.Write(ctx, math.Exp(-0.5*t)*math.Cos(2*math.Pi*5*t)); err != nil {
			log.Fatal(err)
		}
	}
	spectrum, err := w.Close(ctx)
	if err != nil {
		log.Fatal(err)
	}
	mode := spectrum.GetModes()[0]
	fmt.Printf("%.3f Hz, growing at %.3f/s\n", mode.GetFrequency(), mode.GetGrowthRate())
	// Output: 5.000 Hz, growing at -0.500/s
}

// A job that starts again writes its record from the top. Only what the session
// lacks is sent, and another record is refused.
func ExampleClient_NewWriter_resume() {
	address, stop := koopstreamd()
	defer stop()

	ctx := context.Background()
	client, err := sdk.Dial(address, sdk.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if _, err := client.EnsureSession(ctx, "job", &sdk.Settings{Channels: []string{"lift"}, Step: new(0.1)}); err != nil {
		log.Fatal(err)
	}
	send := func(record ...float64) error {
		w, err := client.NewWriter(ctx, "job", sdk.WriterOptions{Resume: true})
		if err != nil {
			return err
		}
		defer w.Abort()
		if err := w.Write(ctx, record...); err != nil {
			return err
		}
		if _, err := w.Close(ctx); err != nil {
			return err
		}
		fmt.Println("from", w.Session().GetReceivedOffset(), "to", w.Progress().Durable)
		return nil
	}
	for _, record := range [][]float64{{1, 2, 3}, {1, 2, 3, 4, 5}, {9, 2, 3, 4, 5, 6}} {
		if err := send(record...); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// from 0 to 3
	// from 3 to 5
	// the session was fed other input: the values differ within its 5 samples
}
