package httpapi_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/grpcapi"
	"github.com/koopstream/koopstream/internal/server/httpapi"
	"github.com/koopstream/koopstream/internal/source/message"
	"github.com/koopstream/koopstream/internal/stream"
	"github.com/koopstream/koopstream/wire"
)

// send returns the body of the answer to a POST, which must have the status wanted.
func (s site) send(want int, path string, body io.Reader, headers ...string) string {
	s.Helper()
	request, err := http.NewRequestWithContext(s.Context(), http.MethodPost, s.url+sessions+path, body)
	must(s.T, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	must(s.T, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(s.T, err)
	if response.StatusCode != want {
		s.Errorf("POST %s: status %d, want %d: %.300s", path, response.StatusCode, want, answer)
	}
	return string(answer)
}

// post sends samples, and checks the counts in the answer.
func (s site) post(path, body string, durable, appended uint64) *pb.AppendResponse {
	s.Helper()
	receipt := decoded[pb.AppendResponse](s, s.send(200, path, strings.NewReader(body)))
	if receipt.GetDurableOffset() != durable || receipt.GetAppended() != appended {
		s.Errorf("POST %s gave %v, want %d durable and %d appended", path, receipt, durable, appended)
	}
	return receipt
}

func decoded[M any, P interface {
	*M
	proto.Message
}](s site, text string) P {
	s.Helper()
	m := P(new(M))
	must(s.T, protojson.Unmarshal([]byte(text), m))
	return m
}

func wave(i int) float64 { return 3 * math.Cos(0.2*math.Pi*float64(i)) }

// rows formats samples of the wave, with their times at 100 a second.
func rows(format string, from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&text, format+"\n", fmt.Sprintf("%.2f", float64(i)/100), wave(i))
	}
	return text.String()
}

func TestPostedSamplesAreDurableAndCountOnce(t *testing.T) {
	s := start(t, server.Config{DataDir: t.TempDir(), CommitInterval: time.Hour})
	const bare, csv, object = "%.0s%v", "%s,%v", `{"time": %s, "x": %v}`
	const settings = "method=exact&delays=20&rank=2&time-unit=s"
	s.post("/lab/bare/samples?rate=100&offset=0&channels=x&"+settings, rows(bare, 0, 300), 300, 300)
	s.post("/lab/bare/samples?rate=100&offset=0&channels=x&"+settings, rows(bare, 0, 300), 300, 0)
	s.post("/lab/bare/samples?offset=250", "x\n"+rows(bare, 250, 499), 499, 199)
	s.post("/lab/bare/samples", rows(bare, 499, 500), 500, 1)
	s.post("/lab/bare/samples", "", 500, 0)

	s.post("/timed/samples?"+settings, "time,x\n"+rows(csv, 0, 300), 300, 300)
	s.post("/timed/samples", "time,x\n"+rows(csv, 0, 300), 300, 0)
	s.post("/timed/samples", rows(object, 250, 499), 499, 199)
	s.post("/timed/samples?time_unit=s", rows(csv, 499, 500), 500, 1)
	s.post("/timed/samples", rows(object, 100, 101), 500, 0)

	var values []float64
	for i := range 500 {
		values = append(values, wave(i))
	}
	for _, name := range []string{"lab/bare", "timed"} {
		session := decoded[pb.GetSessionResponse](s, s.get(200, sessions+"/"+name+"/session")).GetSession()
		if session.GetDurableOffset() != 500 || session.GetDigest().GetValues() != wire.Checksum(0, values) || session.GetSettings().GetChannels()[0] != "x" {
			t.Errorf("%s is %v", name, session)
		}
		spectrum := decoded[pb.Spectrum](s, s.get(200, sessions+"/"+name+"/spectrum"))
		if math.Abs(spectrum.GetModes()[0].GetFrequency()-10) > 1e-9 || spectrum.GetTimeUnit() != "s" {
			t.Errorf("%s has the spectrum %v", name, spectrum)
		}
	}
	if got := s.post("/lab/bare/samples", "time,x\n"+rows(csv, 500, 510), 510, 10); !strings.Contains(fmt.Sprint(got.GetWarnings()), "needs an offset") {
		t.Errorf("times that are not used gave %v", got)
	}
}

func TestARefusedPostChangesNothing(t *testing.T) {
	s := start(t, server.Config{})
	s.post("/a/samples?dt=0.01", "x\n1\n2\n", 2, 2)
	for _, c := range []struct {
		status           int
		path, body, says string
	}{
		{400, "/new/samples", "1\n2\n3\n", "dt= or rate="},
		{400, "/new/samples?rate=1", "1,2,3,4,5,6,7,8,9,8,7,6", "layout=series"},
		{400, "/new/samples?rate=1", "", "no samples"},
		{400, "/new/samples?rate=1&offset=5", "1", "offset 0"},
		{400, "/new/samples?rate=1&dt=1", "1", "only one"},
		{400, "/new/samples?rate=1&method=magic", "1", "companion"},
		{400, "/new/samples?rate=1&window=-1", "1", "window"},
		{400, "/new/samples?rate=1&channels=a,b", "1", "1 field"},
		{400, "/new/samples?rate=1&format=xlsx", "1", "CSV"},
		{400, "/%ff/samples?rate=1", "1", "name"},
		{400, "/a/samples?ofset=2", "3", "offset"},
		{400, "/a/samples?offset=%zz", "3", "malformed"},
		{400, "/a/samples?offset=3", "3", "offset 2"},
		{400, "/a/samples", "3\n4\n5?\n6\n", "line 3"},
		{400, "/a/samples", "3\n4\nfive\n", "skip_bad_lines="},
		{400, "/a/samples", "3,4,5", "layout=series"},
		{400, "/a/samples", "y\n3\n", `\"x\"`},
		{409, "/a/samples?rate=50", "3", "step"},
		{409, "/a/samples?tolerance=0.5", "3", "tolerance"},
		{405, "/a/spectrum", "3", "samples"},
	} {
		if answer := s.send(c.status, c.path, strings.NewReader(c.body)); !strings.Contains(answer, c.says) {
			t.Errorf("POST %s of %q: %s does not say %s", c.path, c.body, answer, c.says)
		}
	}
	if answer := s.send(400, "/a/samples", strings.NewReader("x1.02.0"), "Content-Type", "application/x-www-form-urlencoded"); !strings.Contains(answer, "--data-binary") {
		t.Errorf("a file without its line ends gave %s", answer)
	}
	cut := zipped(t, strings.Repeat("1\n", 1000))
	s.send(400, "/a/samples", bytes.NewReader(cut[:len(cut)-5]), "Content-Encoding", "gzip")
	s.send(415, "/a/samples", strings.NewReader("3"), "Content-Encoding", "br")
	s.get(404, sessions+"/new/session")
	s.post("/a/samples", "", 2, 0)
	s.send(200, "/a/samples", bytes.NewReader(cut), "Content-Encoding", "gzip")
	s.post("/a/samples", "", 1002, 0)
}

func zipped(t *testing.T, text string) []byte {
	var data bytes.Buffer
	w := gzip.NewWriter(&data)
	_, err := io.WriteString(w, text)
	must(t, err)
	must(t, w.Close())
	return data.Bytes()
}

func TestPostsKeepToTokensAndOrigins(t *testing.T) {
	const rigToken = "a-token-that-may-write-the-rig"
	s := start(t, server.Config{Access: auth.Config{Tokens: writeToken + " read-write;" + labToken + " read-only;" + rigToken + " read-write rig/"}})
	for _, c := range []struct {
		status  int
		name    string
		headers []string
	}{
		{401, "rig/a", nil},
		{403, "rig/a", []string{"Authorization", "Bearer " + labToken}},
		{403, "lab/a", []string{"Authorization", "Bearer " + rigToken}},
		{403, "rig/a", []string{"Authorization", "Bearer " + rigToken, "Origin", "http://elsewhere.example"}},
		{403, "rig/a", []string{"Authorization", "Bearer " + rigToken, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}},
		{200, "rig/a", []string{"Authorization", "Bearer " + rigToken}},
	} {
		s.send(c.status, "/"+c.name+"/samples?rate=1", strings.NewReader("1"), c.headers...)
	}
	page := decoded[pb.ListSessionsResponse](s, s.get(200, sessions, "Authorization", "Bearer "+writeToken)).GetSessions()
	if len(page) != 1 || page[0].GetReceivedOffset() != 1 {
		t.Errorf("the sessions are %v", page)
	}
}

// handler returns the API with no socket before it, and a caller who may do anything.
func handler(t testing.TB) http.Handler {
	sessions := stream.NewManager(stream.Config{MaxMemory: 256 << 20})
	t.Cleanup(func() { _ = sessions.Close() })
	api := httpapi.Handler(pb.NewKoopstreamServiceClient(grpcapi.NewService(sessions, slog.New(slog.NewTextHandler(t.Output(), nil))).Direct()), httpapi.Options{AnyHost: true})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		api.ServeHTTP(w, r.WithContext(auth.NewContext(r.Context(), auth.Grant{Level: auth.Write})))
	})
}

// endless repeats a text for ever, and counts the bytes read.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

func TestBodiesPastTheLimitsAreRefusedEarly(t *testing.T) {
	api := handler(t)
	refuse := func(what string, want int, length int64, body io.Reader, encoding string) {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, sessions+"/a/samples?rate=1", body)
		request.ContentLength = length
		request.Header.Set("Content-Encoding", encoding)
		answer := httptest.NewRecorder()
		api.ServeHTTP(answer, request)
		if answer.Code != want || !strings.Contains(answer.Body.String(), "limit") {
			t.Errorf("%s: status %d, want %d: %.200s", what, answer.Code, want, answer.Body)
		}
	}
	refuse("a stated length", 413, message.MaxBytes+1, iotest.ErrReader(io.ErrNoProgress), "")
	refuse("a long line", 400, 2<<20, strings.NewReader(strings.Repeat("1", 2<<20)), "")
	refuse("many columns", 400, 200_000, strings.NewReader(strings.Repeat("1,", 100_000)), "")
	refuse("deep JSON", 400, 2000, strings.NewReader(strings.Repeat("[", 1000)+strings.Repeat("]", 1000)), "")
	var keys []string
	for i := range 5000 {
		keys = append(keys, fmt.Sprintf(`"k%d"`, i))
	}
	refuse("sparse JSON", 400, -1, strings.NewReader("{"+strings.Join(keys, ":1,")+":1}\n"+strings.Repeat(`{"k0":1}`+"\n", 1000)), "")
	bomb := zipped(t, strings.Repeat("1\n", message.MaxBytes/2+1))
	refuse("a small gzip of a large text", 413, int64(len(bomb)), bytes.NewReader(bomb), "gzip")

	// Senders that never end take turns, so the memory in use does not grow with their number.
	var senders sync.WaitGroup
	var mu sync.Mutex
	var peak uint64
	for range 16 {
		senders.Go(func() {
			body := &endless{text: strings.Repeat("1\n", 1<<14)}
			measure := readerFunc(func([]byte) (int, error) {
				mu.Lock()
				defer mu.Unlock()
				var memory runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&memory)
				peak = max(peak, memory.HeapAlloc)
				return 0, io.EOF
			})
			refuse("no end", 413, -1, io.MultiReader(io.LimitReader(body, message.MaxBytes), measure, body), "")
			if body.read > message.MaxBytes+1<<16 {
				t.Errorf("%d bytes were read of a body with no end", body.read)
			}
		})
	}
	senders.Wait()
	if peak > 6*message.MaxBytes {
		t.Errorf("the heap reached %d MiB", peak>>20)
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestQueriesAsJSON(t *testing.T) {
	s := start(t, server.Config{})
	s.feed("s", "x", 500)
	path := sessions + "/s/"
	near := func(what string, got, want float64) {
		if !(math.Abs(got-want) < 1e-6) {
			t.Errorf("%s is %g, want %g", what, got, want)
		}
	}
	forecast := decoded[pb.GetForecastResponse](s, s.get(200, path+"forecast?steps=3&allow_stale")).GetForecast().GetValues()
	near("the forecast's length", float64(len(forecast)), 3)
	near("the forecast", forecast[2], wave(502))
	recent := decoded[pb.GetRecentSamplesResponse](s, s.get(200, path+"samples?count=2")).GetRuns()[0].GetValues()
	near("the last sample but one", recent[0], wave(498))
	average := decoded[pb.GetHarmonicAverageResponse](s, s.get(200, path+"average?frequency=10")).GetRuns()[0].GetAverages()[0]
	near("the harmonic average", average.GetRe(), 1.5)
	near("the eigenfunction's frequency", decoded[pb.GetEigenfunctionResponse](s, s.get(200, path+"eigenfunction?near=10")).GetMode().GetFrequency(), 10)
	near("the basic frequency", decoded[pb.GetTorusCoordinatesResponse](s, s.get(200, path+"torus")).GetBasicFrequencies()[0], 10)
	shares := decoded[pb.GetPodResponse](s, s.get(200, path+"pod?count=2")).GetEnergyFractions()
	near("the energy of two POD modes", shares[0]+shares[1], 1)
	for query, code := range map[string]int{
		"forecast?steps=-1": 400, "forecast?step=3": 400, "forecast?steps=4000000000": 429, "average": 400,
		"eigenfunction?mode=99": 404, "eigenfunction?mode=1&near=10": 400, "psd?channel=0": 400, "psd?channel=y": 400,
	} {
		s.get(code, path+query)
	}
}

// The wave has a variance of 4.5, in the second channel and at two of a field's four points.
func TestDensityTracksAndShapesAsJSON(t *testing.T) {
	s := start(t, server.Config{})
	const settings = "&method=exact&delays=20&rank=2"
	s.post("/pair/samples?rate=100&channels=a,b"+settings, rows("%.0s%[2]v,%[2]v", 0, 4000), 4000, 4000)
	s.post("/field/samples?rate=100&dimensions=2,2"+settings, rows("%.0s0,%[2]v,0,%[2]v", 0, 300), 300, 300)
	s.post("/field/samples", rows("%.0s0,%[2]v,0,%[2]v", 300, 301), 301, 1)
	near := func(what string, got, want, within float64) {
		if !(math.Abs(got-want) < within) {
			t.Errorf("%s is %g, want %g", what, got, want)
		}
	}
	for _, channel := range []string{"b", "2"} {
		psd := decoded[pb.GetDensityResponse](s, s.get(200, sessions+"/pair/psd?channel="+channel))
		near("the peak", psd.GetFrequency()[slices.Index(psd.GetDensity(), slices.Max(psd.GetDensity()))], 10, 0.5)
		if psd.GetChannel() != "b" {
			t.Errorf("channel=%s gave %q", channel, psd.GetChannel())
		}
	}
	near("the greatest value", slices.Max(decoded[pb.GetOverviewResponse](s, s.get(200, sessions+"/pair/overview")).GetMax()), 3, 1e-9)
	track := decoded[pb.GetModeTrackResponse](s, s.get(200, sessions+"/pair/track?span=10&every=10")).GetModes()[0].GetPoints()
	near("the second span's time", track[1].GetTime(), 15, 0.1)
	near("its frequency", track[1].GetFrequency(), 10, 1e-6)
	shape := decoded[pb.GetModeShapesResponse](s, s.get(200, sessions+"/field/shapes?near=10")).GetShapes()[0].GetRe()
	for point, want := range []float64{0, 1, 0, 1} {
		near("the shape", shape[point], want, 1e-6)
	}
	line, _, _ := strings.Cut(s.get(200, sessions+"/field/reconstruction?forecast&steps=1"), "\n")
	near("the next snapshot", decoded[pb.ReconstructResponse](s, line).GetRun().GetValues()[3], wave(301), 1e-6)
	s.get(404, sessions+"/field/reconstruction?mode=99")
}

// Whatever is posted, the answer is no fault of the server's, and a refusal adds no sample.
func FuzzPost(f *testing.F) {
	f.Add("rate=100&offset=0", "1\n2\n3", "offset=2", "4\n5")
	f.Add("time=1&time_unit=ms&channels=a", "0,1\n10,2", "time=1&time_unit=ms&new_run", "0,3")
	f.Add("method=exact&delays=2,2", `{"time": 1, "x": 2, "y": 3}`, "", `{"time": 1, "x": 2, "y": 4}`)
	f.Add("dt=1&dimensions=2,2&complex=false", "1,2,3,4", "layout=columns&skip_bad_lines=1&missing=4", "1,2,3,4\n\n1,?")
	f.Fuzz(func(t *testing.T, firstQuery, firstBody, query, body string) {
		api := handler(t)
		call := func(method, resource, query, body string) (int, []byte) {
			request := httptest.NewRequestWithContext(t.Context(), method, sessions+"/a/"+resource, strings.NewReader(body))
			request.URL.RawQuery = "session=a&" + query
			answer := httptest.NewRecorder()
			api.ServeHTTP(answer, request)
			return answer.Code, answer.Body.Bytes()
		}
		var total uint64
		for _, post := range [][2]string{{firstQuery, firstBody}, {query, body}} {
			code, answer := call(http.MethodPost, "samples", post[0], post[1])
			receipt := new(pb.AppendResponse)
			if !slices.Contains([]int{200, 400, 409, 413, 429}, code) || code == 200 && protojson.Unmarshal(answer, receipt) != nil {
				t.Fatalf("status %d: %s", code, answer)
			}
			total += receipt.GetAppended()
		}
		found := new(pb.GetSessionResponse)
		if code, answer := call(http.MethodGet, "session", "", ""); code == 200 {
			must(t, protojson.Unmarshal(answer, found))
		}
		if got := found.GetSession().GetReceivedOffset(); got != total {
			t.Fatalf("the session has %d samples, and the answers add up to %d", got, total)
		}
	})
}
