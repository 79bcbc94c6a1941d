package paper

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/server"
)

// A user runs commands. Their arguments are strings of flags, and files.
type user struct {
	*testing.T
	address string
}

// A file is a path, which may hold spaces.
type file string

// newUser returns one who has no server: port 0 is no one's.
func newUser(t *testing.T) user { return user{t, "127.0.0.1:0"} }

func newUserWithServer(t *testing.T) user {
	s, err := server.Start(server.Config{Listen: "127.0.0.1:0", DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Stop() })
	return user{t, s.GRPCAddr()}
}

func (u user) try(parts ...any) (stdout, stderr string, status int) {
	var args []string
	for _, part := range parts {
		switch part := part.(type) {
		case file:
			args = append(args, string(part))
		case []file:
			for _, f := range part {
				args = append(args, string(f))
			}
		default:
			args = append(args, strings.Fields(fmt.Sprint(part))...)
		}
	}
	var out, errs bytes.Buffer
	env := map[string]string{"KOOPSTREAM_SERVER": u.address}
	status = cli.Run(u.Context(), args, cli.Process{Stdin: strings.NewReader(""), Stdout: &out, Stderr: &errs, Getenv: func(name string) string { return env[name] }})
	return out.String(), errs.String(), status
}

func (u user) run(parts ...any) string {
	u.Helper()
	stdout, stderr, status := u.try(parts...)
	if status != 0 {
		u.Fatalf("%v: exit status %d: %s", parts, status, stderr)
	}
	return stdout
}

func (u user) check(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

// message reads the last line of a command's JSON.
func (u user) message(m proto.Message, parts ...any) {
	u.Helper()
	lines := strings.Split(strings.TrimSpace(u.run(append(parts, "--json")...)), "\n")
	u.check(protojson.Unmarshal([]byte(lines[len(lines)-1]), m))
}

func (u user) spectrum(parts ...any) *pb.Spectrum {
	u.Helper()
	s := &pb.Spectrum{}
	u.message(s, parts...)
	return s
}

// columns returns a command's CSV by the names of its columns.
func (u user) columns(parts ...any) map[string][]float64 {
	u.Helper()
	rows, err := csv.NewReader(strings.NewReader(u.run(parts...))).ReadAll()
	u.check(err)
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for c, cell := range row {
			v, err := strconv.ParseFloat(cell, 64)
			u.check(err)
			columns[rows[0][c]] = append(columns[rows[0][c]], v)
		}
	}
	return columns
}

func (u user) save(text string) file {
	u.Helper()
	path := filepath.Join(u.TempDir(), "input.csv")
	u.check(os.WriteFile(path, []byte(text), 0o600))
	return file(path)
}

// table saves some signals at the given times.
func (u user) table(times []float64, signals ...func(t float64) float64) file {
	u.Helper()
	text := []byte("time")
	for c := range signals {
		text = fmt.Appendf(text, ",x%d", c+1)
	}
	for _, t := range times {
		text = fmt.Appendf(text, "\n%.12g", t)
		for _, signal := range signals {
			text = fmt.Appendf(text, ",%g", signal(t))
		}
	}
	return u.save(string(text) + "\n")
}

func ticks(n int, start, step float64) []float64 {
	times := make([]float64, n)
	for k := range times {
		times[k] = start + float64(k)*step
	}
	return times
}

func cos(frequency, t float64) float64 { return math.Cos(2 * math.Pi * frequency * t) }

func (u user) near(what string, got, want, within float64) {
	u.Helper()
	if !(math.Abs(got-want) <= within) {
		u.Errorf("%s is %.10g, want %.10g ± %g", what, got, want, within)
	}
}

// nearest returns the mode whose exponent is nearest to that of a steady tone.
func (u user) nearest(s *pb.Spectrum, omega float64) *pb.Mode {
	u.Helper()
	if len(s.Modes) == 0 {
		u.Fatalf("no modes: %s", s.Summary)
	}
	distance := func(m *pb.Mode) float64 { return math.Hypot(m.AngularFrequency-omega, m.GrowthRate) }
	return slices.MinFunc(s.Modes, func(a, b *pb.Mode) int { return int(math.Copysign(1, distance(a)-distance(b))) })
}

// withMethods runs a check with the given flags of method exact, and with no flags.
func withMethods(t *testing.T, exact string, check func(u user, flags string)) {
	t.Run("exact", func(t *testing.T) { check(newUser(t), "--method exact "+exact) })
	t.Run("default", func(t *testing.T) { check(newUser(t), "") })
}
