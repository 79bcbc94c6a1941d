package httpapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

const (
	eventInterval = 300 * time.Millisecond // between two events, at least
	quietInterval = 15 * time.Second       // after this a comment keeps proxies from hanging up
	writeTimeout  = 30 * time.Second       // a reader that takes longer has gone
)

// An event is a spectrum, or the error that ended the watch.
type event struct {
	spectrum *pb.Spectrum
	err      error
}

// events sends the session's spectra as server-sent events named "spectrum",
// then one named "finished" or "problem". A slow reader gets the newest.
func (a *api) events(w http.ResponseWriter, r *http.Request, name string) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{}) // the server's own limits are for short requests
	send := func(format string, args ...any) bool {
		_ = control.SetWriteDeadline(time.Now().Add(writeTimeout))
		_, err := fmt.Fprintf(w, format+"\n\n", args...)
		return err == nil && control.Flush() == nil
	}
	newest := make(chan event, 1)
	go a.watch(ctx, name, newest)
	for ok := send(":"); ok; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(quietInterval):
			ok = send(":")
		case e := <-newest:
			var text []byte
			if e.err == nil {
				text, e.err = marshal(e.spectrum)
			}
			switch {
			case errors.Is(e.err, io.EOF):
				send("event: finished\ndata: {}")
				return
			case e.err != nil:
				send("event: problem\ndata: %s", problem(e.err))
				return
			}
			ok = send("event: spectrum\ndata: %s", text)
			select {
			case <-ctx.Done():
			case <-time.After(eventInterval):
			}
		}
	}
}

// watch keeps the latest spectrum in newest, and puts the error that ends the
// watch behind the last.
func (a *api) watch(ctx context.Context, name string, newest chan event) {
	stream, err := a.client.WatchSpectrum(ctx, &pb.WatchSpectrumRequest{Session: name}, large)
	for err == nil {
		var update *pb.WatchSpectrumResponse
		if update, err = stream.Recv(); err == nil {
			select {
			case <-newest:
			default:
			}
			newest <- event{spectrum: update.GetSpectrum()}
		}
	}
	select {
	case newest <- event{err: err}:
	case <-ctx.Done():
	}
}
