package answers

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli"
)

const step = 0.01

func run(t *testing.T, args ...string) (stdout, stderr string, status int) {
	var out, errs bytes.Buffer
	status = cli.Run(t.Context(), args, cli.Process{Stdin: strings.NewReader(""), Stdout: &out, Stderr: &errs, Getenv: func(string) string { return "" }})
	return out.String(), errs.String(), status
}

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	stdout, stderr, status := run(t, args...)
	if status != 0 {
		t.Fatalf("exit status %d: %s", status, stderr)
	}
	return stdout
}

func parse(t *testing.T, text string) *pb.Spectrum {
	t.Helper()
	s := &pb.Spectrum{}
	if err := protojson.Unmarshal([]byte(text), s); err != nil {
		t.Fatal(err)
	}
	return s
}

func analyze(t *testing.T, args ...string) *pb.Spectrum {
	t.Helper()
	return parse(t, succeed(t, append([]string{"analyze", "--json"}, args...)...))
}

// forecast returns the times and the first channel.
func forecast(t *testing.T, args ...string) (times, values []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(succeed(t, append([]string{"forecast"}, args...)...))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		time, err1 := strconv.ParseFloat(row[0], 64)
		value, err2 := strconv.ParseFloat(row[1], 64)
		if err1 != nil || err2 != nil {
			t.Fatalf("not numbers: %q", row)
		}
		times, values = append(times, time), append(values, value)
	}
	return times, values
}

// table writes samples from up to to of some signals of time, and returns the file.
func table(t *testing.T, dt float64, from, to int, signals ...func(t float64) float64) string {
	t.Helper()
	text := []byte("time")
	for c := range signals {
		text = fmt.Appendf(text, ",x%d", c+1)
	}
	for k := from; k < to; k++ {
		text = strconv.AppendFloat(append(text, '\n'), float64(k)*dt, 'g', 12, 64)
		for _, signal := range signals {
			text = strconv.AppendFloat(append(text, ','), signal(float64(k)*dt), 'g', -1, 64)
		}
	}
	return write(t, append(text, '\n'))
}

func write(t *testing.T, text []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input.csv")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func cos(frequency, t float64) float64 { return math.Cos(2 * math.Pi * frequency * t) }

func noise() func() float64 { return rand.New(rand.NewPCG(1, 2)).NormFloat64 }

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.10g, want %.10g ± %g", what, got, want, within)
	}
}

func oscillations(s *pb.Spectrum) (modes []*pb.Mode) {
	for _, m := range s.Modes {
		if m.Frequency > 0 {
			modes = append(modes, m)
		}
	}
	return modes
}

// exactly returns the oscillations, of which there must be count.
func exactly(t *testing.T, s *pb.Spectrum, count int) []*pb.Mode {
	t.Helper()
	modes := oscillations(s)
	if len(modes) != count {
		t.Fatalf("%d oscillations, want %d: %v", len(modes), count, modes)
	}
	return modes
}

func nearest(t *testing.T, s *pb.Spectrum, frequency float64) *pb.Mode {
	t.Helper()
	if len(s.Modes) == 0 {
		t.Fatalf("no modes: %s", s.Summary)
	}
	best := s.Modes[0]
	for _, m := range s.Modes {
		if math.Abs(m.Frequency-frequency) < math.Abs(best.Frequency-frequency) {
			best = m
		}
	}
	return best
}

func verdict(t *testing.T, s *pb.Spectrum, want pb.Verdict) {
	t.Helper()
	if s.Verdict != want {
		t.Errorf("the verdict is %v, want %v: %s", s.Verdict, want, s.Summary)
	}
}
