package server

import (
	"context"
	"fmt"
	"math"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestLimitsOnSessionsWatchersAndMemory(t *testing.T) {
	for _, dir := range []string{"", t.TempDir()} {
		c := serve(t, Config{DataDir: dir, MaxSessions: 2, MaxWatchers: 1})
		c.create("a", small())
		c.create("b", small())
		refused(t, c.tryCreate("c", small()), codes.ResourceExhausted, "--max-sessions")
		watch, err := c.watch("a")
		st.Must(t, err)
		refused(t, errOf(c.watch("b")), codes.ResourceExhausted, "--max-watchers")

		st.Must(t, errOf(c.DeleteSession(c.ctx, &pb.DeleteSessionRequest{Session: "a"})))
		refused(t, errOf(drain(watch)), codes.NotFound, "deleted")
		c.create("c", small())
		st.Must(t, errOf(c.watch("b")))
	}

	c := serve(t, Config{MaxMemory: 4 << 20})
	var err error
	for i := 0; err == nil && i < 1000; i++ {
		err = c.tryCreate(fmt.Sprint(i), small())
	}
	refused(t, err, codes.ResourceExhausted, "--max-memory")
	file, err := c.export("0")
	st.Must(t, err)
	refused(t, c.importFile("big", append(file, make([]byte, 5<<20)...)), codes.ResourceExhausted, "--max-memory")
	f := c.open("0", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 100), 100)
	near(t, "on a full server, the frequency", f.close().GetModes()[0].GetFrequency(), frequency, 1e-9)
}

func TestAPageHasAtMostAThousandSessions(t *testing.T) {
	c := serve(t, Config{})
	settings := small()
	settings.History = 16
	for i := range 1001 {
		c.create(fmt.Sprint(i), settings)
	}
	page, err := c.ListSessions(c.ctx, &pb.ListSessionsRequest{PageSize: math.MaxUint32})
	st.Must(t, err)
	if len(page.GetSessions()) != 1000 || page.GetNextPageToken() == "" {
		t.Errorf("the page has %d sessions and the token %q", len(page.GetSessions()), page.GetNextPageToken())
	}
}

func TestACallTooManyOnAConnectionWaitsItsTurn(t *testing.T) {
	if testing.Short() {
		t.Skip("too many goroutines for the race detector")
	}
	c := serve(t, Config{})
	first, end := context.WithCancel(c.ctx)
	defer end()
	st.Must(t, errOf(c.Stream(first)))
	for range 16384 - 1 {
		st.Must(t, errOf(c.Stream(c.ctx)))
	}
	brief, cancel := context.WithTimeout(c.ctx, 200*time.Millisecond)
	defer cancel()
	refused(t, errOf(c.Stream(brief)), codes.DeadlineExceeded, "")
	end()
	c.create("a", small())
}
