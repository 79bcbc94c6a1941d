package httpapi_test

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/sdk"
)

const (
	writeToken = "a-token-that-may-write-anything"
	labToken   = "a-token-that-may-read-the-lab"
)

// A site is a real server, and a client that may write to it.
type site struct {
	*testing.T
	url    string
	client *sdk.Client
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, config server.Config) site {
	config.Listen, config.HTTP = "127.0.0.1:0", "127.0.0.1:0"
	s, err := server.Start(config)
	must(t, err)
	client, err := sdk.Dial(s.GRPCAddr(), sdk.Options{Token: writeToken})
	must(t, err)
	t.Cleanup(func() { _, _ = client.Close(), s.Stop() })
	return site{t, "http://" + s.HTTPAddr(), client}
}

// feed appends samples of 3·cos(2π·10t) to a session, which it creates if need be.
func (s site) feed(name, channel string, samples int) {
	ctx := s.Context()
	settings := &pb.Settings{Channels: []string{channel}, Step: proto.Float64(0.01), Method: pb.Method_METHOD_EXACT, Delays: []uint32{20}, Rank: 2}
	session, err := s.client.EnsureSession(ctx, name, settings)
	must(s.T, err)
	writer, err := s.client.NewWriter(ctx, name, sdk.WriterOptions{})
	must(s.T, err)
	for i := range samples {
		must(s.T, writer.Write(ctx, 3*math.Cos(0.2*math.Pi*float64(int(session.GetReceivedOffset())+i))))
	}
	_, err = writer.Close(ctx)
	must(s.T, err)
}

// open sends a GET with headers given as name, value, name, value.
func (s site) open(path string, headers ...string) *http.Response {
	request, err := http.NewRequestWithContext(s.Context(), http.MethodGet, s.url+path, nil)
	must(s.T, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	must(s.T, err)
	s.Cleanup(func() { response.Body.Close() })
	return response
}

// get returns the body of an answer that has the status wanted.
func (s site) get(want int, path string, headers ...string) string {
	s.Helper()
	response := s.open(path, headers...)
	body, err := io.ReadAll(response.Body)
	must(s.T, err)
	if response.StatusCode != want {
		s.Errorf("%s %q: status %d, want %d: %.200s", path, headers, response.StatusCode, want, body)
	}
	return string(body)
}

const sessions = "/api/v1/sessions"

func TestSpectrumUnderAnyName(t *testing.T) {
	s := start(t, server.Config{})
	for name, path := range map[string]string{
		"plain":        "/plain/spectrum",
		"lab/spectrum": "/lab/spectrum/spectrum",
		"/é ?#%/../":   "/" + url.PathEscape("/é ?#%/../") + "/spectrum",
		"..":           "/-/spectrum?session=..",
	} {
		s.feed(name, "x", 500)
		var got struct {
			Session, Samples string
			Warnings         []string
			Modes            []struct {
				Omega float64 `json:"angular_frequency"`
			}
		}
		must(t, json.Unmarshal([]byte(s.get(200, sessions+path)), &got))
		if got.Session != name || got.Samples != "500" || got.Warnings == nil || math.Abs(got.Modes[0].Omega-20*math.Pi) > 1e-9 {
			t.Errorf("%s: got %+v", path, got)
		}
	}
	for path, code := range map[string]int{
		"/absent/spectrum": 404, "/plain": 404, "/plain/nothing": 404, "/plain/nothing.svg": 404, "/plain/history": 200,
		"/plain/amplitudes.svg?width=-1": 400, "/plain/amplitudes.svg?channel=2": 400, "?page_size=x": 400,
		"/plain/eigenfunction.csv?mode=99": 404, "/plain/power.svg?from=2&to=1": 400, "/plain/power.svg?from=2": 400,
	} {
		if body := s.get(code, sessions+path); !json.Valid([]byte(body)) {
			t.Errorf("%s: %q is not JSON", path, body)
		}
	}
}

func TestEveryFigureAtEveryAge(t *testing.T) {
	s := start(t, server.Config{})
	for _, samples := range []int{0, 5, 495} {
		s.feed("s", "x", samples)
		for _, kind := range strings.Fields("spectrum power record track shape amplitudes frequencies dampings eigenvalues singular-values forecast eigenfunction torus") {
			if body := s.get(200, sessions+"/s/"+kind+".svg?width=999999"); !strings.Contains(body, `width="1600pt"`) {
				t.Errorf("%s is %.200s", kind, body)
			}
		}
	}
	for path, want := range map[string]string{
		"forecast.svg": "— forecast", "eigenfunction.svg": "arg φ", "eigenfunction.svg?mode=99": "no such mode",
		"frequencies.svg": "10.00000 per unit time", "amplitudes.png?width=300": "\x89PNG",
		"power.picture?from=9&to=11": `"text":"Mode 1: 10.00000`, "record.svg": "running mean", "track.svg?mode=99": "no such mode",
	} {
		if !strings.Contains(s.get(200, sessions+"/s/"+path), want) {
			t.Errorf("%s lacks %q", path, want)
		}
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	s := start(t, server.Config{})
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "  @x": "  '@x", "-2": "'-2", "a;+b": "a;'+b", `a,"=b`: `a,"'=b`, "lift-x=3": "lift-x=3",
	} {
		s.feed(name, "=cmd", 500)
		rows, err := csv.NewReader(strings.NewReader(s.get(200, sessions+"/"+url.PathEscape(name)+"/modes.csv"))).ReadAll()
		must(t, err)
		row := map[string]string{}
		for i, column := range rows[0] {
			row[column] = rows[1][i]
		}
		frequency, _ := strconv.ParseFloat(row["frequency"], 64)
		amplitude, _ := strconv.ParseFloat(row["amplitude"], 64)
		if row["session"] != want || row["channel"] != "'=cmd" || math.Abs(frequency-10) > 1e-9 || math.Abs(amplitude-3) > 1e-3 {
			t.Errorf("%q: got %v", name, row)
		}
	}
}

func TestEvents(t *testing.T) {
	s := start(t, server.Config{})
	if body := s.get(200, sessions+"/s/events"); !strings.Contains(body, "event: problem\ndata: {\"code\":\"NotFound\"") {
		t.Errorf("an absent session gives %q", body)
	}
	s.feed("s", "x", 100)
	lines := bufio.NewScanner(s.open(sessions + "/s/events").Body)
	await := func(want string) {
		for lines.Scan() {
			if strings.Contains(lines.Text(), want) {
				return
			}
		}
		t.Fatalf("the events ended before %s: %v", want, lines.Err())
	}
	await(`"samples":"100"`)
	s.feed("s", "x", 200)
	_, err := s.client.FinishSession(t.Context(), "s")
	must(t, err)
	await(`"samples":"300"`)
	await("event: finished")
}

func TestOtherOriginsAndNames(t *testing.T) {
	s := start(t, server.Config{HTTPHosts: []string{"Rig.example"}})
	for _, path := range []string{"/", sessions} {
		for _, host := range []string{"localhost:1", "[::1]:80", "a.localhost", "rig.example.:443"} {
			s.get(200, path, "Host", host)
		}
		for _, host := range []string{"other.example", "127.0.0.1.example:7421", "notlocalhost"} {
			s.get(403, path, "Host", host, "Sec-Fetch-Site", "same-origin")
		}
		s.get(200, path, "Origin", s.url)
		s.get(200, path, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		s.get(403, path, "Origin", "http://other.example")
		s.get(403, path, "Origin", "null")
		s.get(403, path, "Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "image")
		s.get(403, path, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe")
	}
	policy := s.open("/").Header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the page's policy is %q", policy)
	}
}

func TestTheCallersTokenDecides(t *testing.T) {
	tokens := writeToken + " read-write;" + labToken + " read-only lab/"
	s := start(t, server.Config{Access: auth.Config{Tokens: auth.Secret(tokens)}})
	s.feed("lab/a", "x", 100)
	s.feed("secret", "x", 100)
	lab := []string{"Authorization", "Bearer " + labToken, "Host", "any.example"}
	for _, resource := range []string{"spectrum", "modes.csv", "history", "eigenfunction.csv", "forecast.svg"} {
		s.get(401, sessions+"/lab/a/"+resource)
		s.get(200, sessions+"/lab/a/"+resource, lab...)
		s.get(403, sessions+"/secret/"+resource, lab...)
		s.get(403, sessions+"/lab/a/"+resource+"?session=secret", lab...)
	}
	if body := s.get(200, sessions+"/secret/events", lab...); !strings.Contains(body, "PermissionDenied") {
		t.Errorf("the events are %q", body)
	}
	if list := s.get(200, sessions, lab...); !strings.Contains(list, "lab/a") || strings.Contains(list, "secret") {
		t.Errorf("the list is %s", list)
	}
}
