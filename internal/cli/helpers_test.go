package cli_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
)

// quick are settings that find two clean tones at once.
const quick = " --method exact --delays 24 --rank 4"

// user runs commands in a folder of their own, and perhaps against a server.
type user struct {
	*testing.T
	dir    string
	env    map[string]string
	config server.Config
	server *server.Server
}

func newUser(t *testing.T) *user {
	// Port 0 can be no one's, so a command that should need no server finds none.
	return &user{T: t, dir: t.TempDir(), env: map[string]string{"KOOPSTREAM_SERVER": "127.0.0.1:0"}}
}

func newUserWithServer(t *testing.T) *user {
	u := newUser(t)
	u.config.DataDir = t.TempDir()
	u.startServer()
	return u
}

// startServer starts the server, at the address that it had before if any.
func (u *user) startServer() {
	u.config.Listen = u.env["KOOPSTREAM_SERVER"]
	s, err := server.Start(u.config)
	u.check(err)
	u.Cleanup(func() { _ = s.Stop() })
	if u.server == nil {
		u.env["KOOPSTREAM_SERVER"] = s.GRPCAddr()
	}
	u.server = s
}

func (u *user) check(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

func (u *user) near(what string, got, want, within float64) {
	u.Helper()
	if !(math.Abs(got-want) <= within) {
		u.Errorf("%s is %.12g, want %.12g within %g", what, got, want, within)
	}
}

// output is a buffer that a test may read while a command writes.
type output = testutil.Buffer

// screen is an output that is a terminal of 80 by 24.
type screen struct{ *output }

func (screen) Size() (int, int) { return 80, 24 }

// command is a command line that has been started.
type command struct {
	*user
	line      string
	out, err  output
	interrupt func()
	status    chan int
}

// start starts a command line, in which @ is the user's folder.
func (u *user) start(line string, stdin io.Reader, terminal bool) *command {
	ctx, cancel := context.WithCancel(u.Context())
	c := &command{user: u, line: line, interrupt: cancel, status: make(chan int, 1)}
	args := strings.Fields(line)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], "@", u.dir+string(filepath.Separator))
	}
	p := cli.Process{Stdin: stdin, Stdout: &c.out, Stderr: &c.err, Getenv: func(name string) string { return u.env[name] }}
	if terminal {
		p.Stdout = screen{&c.out}
	}
	go func() { c.status <- cli.Run(ctx, args, p) }()
	return c
}

// exits waits for the command's status, and checks what its messages say.
func (c *command) exits(want int, says ...string) *command {
	c.Helper()
	if got := <-c.status; got != want {
		c.Fatalf("%s: exit status %d, want %d\n%s", c.line, got, want, &c.err)
	}
	for _, words := range says {
		if !strings.Contains(c.err.String(), words) {
			c.Errorf("%s: the messages lack %q:\n%s", c.line, words, &c.err)
		}
	}
	return c
}

func (u *user) run(line string) *command { return u.start(line, strings.NewReader(""), false) }

func (u *user) ok(line string) *command {
	u.Helper()
	return u.run(line).exits(0)
}

func (c *command) prints(parts ...string) *command {
	c.Helper()
	for _, part := range parts {
		if !strings.Contains(c.out.String(), part) {
			c.Errorf("%s: the output lacks %q:\n%s", c.line, part, &c.out)
		}
	}
	return c
}

// spectra reads one spectrum a line.
func (c *command) spectra() (all []*pb.Spectrum) {
	c.Helper()
	for line := range strings.Lines(c.out.String()) {
		s := new(pb.Spectrum)
		c.check(protojson.Unmarshal([]byte(line), s))
		all = append(all, s)
	}
	if len(all) == 0 {
		c.Fatalf("%s printed no spectrum", c.line)
	}
	return all
}

func (c *command) last() *pb.Spectrum {
	c.Helper()
	all := c.spectra()
	return all[len(all)-1]
}

// table reads CSV that has this header.
func (c *command) table(header string) (rows [][]float64) {
	c.Helper()
	records, err := csv.NewReader(strings.NewReader(c.out.String())).ReadAll()
	c.check(err)
	if len(records) < 2 || strings.Join(records[0], ",") != header {
		c.Fatalf("%s: want rows under %q, got %.200q", c.line, header, &c.out)
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record))
		for i, field := range record {
			row[i], err = strconv.ParseFloat(field, 64)
			c.check(err)
		}
		rows = append(rows, row)
	}
	return rows
}

// session returns a session, or nil while there is none.
func (u *user) session(name string) *pb.Session {
	client, err := sdk.Dial(u.server.GRPCAddr(), sdk.Options{})
	u.check(err)
	defer client.Close()
	session, _ := client.Session(u.Context(), name)
	return session
}

func (u *user) waitFor(name string, samples uint64) {
	u.Helper()
	testutil.Eventually(u, fmt.Sprint(name, " has ", samples, " samples"), func() bool { return u.session(name).GetReceivedOffset() >= samples })
}

// tones is 3·cos(2π·10t + 0.4) + cos(2π·√10·t).
func tones(t float64) float64 {
	return 3*math.Cos(2*math.Pi*10*t+0.4) + math.Cos(2*math.Pi*math.Sqrt(10)*t)
}

const header = "time (s),x\n"

// rows is the CSV of a signal from step from up to step to, 0.01 s apart.
func rows(signal func(float64) float64, from, to int) string {
	var text strings.Builder
	for k := from; k < to; k++ {
		fmt.Fprintf(&text, "%v,%v\n", float64(k)/100, signal(float64(k)/100))
	}
	return text.String()
}

func (u *user) write(name, text string) {
	u.check(os.WriteFile(filepath.Join(u.dir, name), []byte(text), 0o600))
}

func (u *user) read(name string) string {
	u.Helper()
	data, err := os.ReadFile(filepath.Join(u.dir, name))
	u.check(err)
	return string(data)
}

// hasTones checks a spectrum of that many samples of tones.
func (u *user) hasTones(s *pb.Spectrum, samples uint64) {
	u.Helper()
	if s.GetSamples() != samples || len(s.GetModes()) != 2 {
		u.Fatalf("want two modes from %d samples, got %v", samples, s)
	}
	for i, want := range [][2]float64{{10, 3}, {math.Sqrt(10), 1}} {
		u.near("a frequency", s.GetModes()[i].GetFrequency(), want[0], 1e-8)
		u.near("an amplitude", s.GetModes()[i].GetAmplitudes()[0], want[1], 1e-6)
	}
}
