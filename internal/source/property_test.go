package source_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/source"
)

var layouts = flag.Int("layouts", 120, "random layouts for the property test")

// runs is a resample.Sink that keeps each run's samples.
type runs [][]float64

func (r *runs) Start(float64) { *r = runs{nil} }
func (r *runs) Break(int64)   { *r = append(*r, nil) }

func (r *runs) Append(channels [][]float64) {
	for i := range channels[0] {
		for _, x := range channels {
			(*r)[len(*r)-1] = append((*r)[len(*r)-1], x[i])
		}
	}
}

// onTheClock returns what a session would give its estimator, of a record of one run.
func onTheClock(got record) (step float64, samples runs) {
	clock := resample.New(resample.Config{Names: got.Names(), Step: got.Step})
	clock.Push(got.values, got.times, false, &samples)
	clock.Flush(&samples)
	return clock.Step(), samples
}

// A spelling is one way to write a signal at 100 samples a second.
type spelling struct {
	name, text string
	opts       source.Options
	// settled are the options of a user who knows what the file is.
	settled source.Options
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomSpelling combines a stamp, a separator, a wrapping and a layout.
func randomSpelling(random *rand.Rand, channels [][]float64, format string) spelling {
	n := len(channels[0])
	separator := pick(random, ",", ", ", ";", "\t", " ")
	kind := pick(random, "none", "column", "micros", "16 bits", "host", "host", "ticks")
	host := pick(random, "serial monitor", "PlatformIO", "brackets", "colon", "date and clock", "epoch", "epoch and tab", "epoch millis")
	layout := pick(random, "rows", "rows", "rows", "labels", "JSON", "turns", "along", "blocks")
	wrapping := pick(random, "%s", "%s", "%s\r", "%s\x00", `b'%s\r\n'`)
	boot := pick(random, "", "", "", "ESP32", "another baud rate", "a sketch")
	header := random.IntN(2) == 0
	width := pick(random, 4, 6, 10, 25)
	switch {
	case layout == "along" && len(channels) > 1, layout == "turns" && (len(channels) == 1 || kind == "none" || kind == "ticks"), layout == "blocks" && kind == "ticks":
		layout = "rows"
	case layout == "along" && kind == "ticks":
		kind = "host"
	}
	own := kind == "column" || kind == "micros" || kind == "16 bits"
	keyed := layout == "JSON" || layout == "blocks"
	header = (header || own && kind != "column") && !keyed && layout != "labels"
	clockName := map[string]string{"column": "time", "micros": "micros", "16 bits": "millis"}[kind]
	names := []string{"a", "b"}[:len(channels)]

	line := func(i int, names, fields []string) string {
		prefix, at := "", hundredths(i)
		switch kind {
		case "host":
			prefix = hostStamps[host](at)
		case "ticks":
			prefix = hostStamps[host](math.Floor(at/0.033) * 0.033)
		case "column", "micros", "16 bits":
			stamp := map[string]any{"column": at, "micros": uint32(1<<32 - 3_000_777 + 10_000*i), "16 bits": uint16(62_001 + 10*i)}[kind]
			names, fields = append([]string{clockName}, names...), append([]string{fmt.Sprint(stamp)}, fields...)
		}
		for c := range fields {
			if keyed {
				fields[c] = fmt.Sprintf("%q:%s", names[c], fields[c])
			} else if layout == "labels" {
				fields[c] = names[c] + ":" + fields[c]
			}
		}
		if keyed {
			return prefix + fmt.Sprintf(wrapping, "{"+strings.Join(fields, ",")+"}") + "\n"
		}
		return prefix + fmt.Sprintf(wrapping, strings.Join(fields, separator)) + "\n"
	}
	spell := func(values []float64) []string {
		return strings.Fields(along(values, len(values), format+" "))
	}

	s := spelling{name: fmt.Sprintf("%s, stamp %s %s, %q, %q, boot %q, header %v, %d of %s by %d", layout, kind, host, separator, wrapping, boot, header, len(channels), format, width)}
	var text strings.Builder
	text.WriteString(bootMessages[boot])
	if heads := names; header {
		switch layout {
		case "turns":
			heads = []string{"u"}
		case "along":
			heads = strings.Fields(along(series(width, func(i int) float64 { return float64(i) }), width, "s%v "))
		}
		if own {
			heads = append([]string{clockName}, heads...)
		}
		if kind == "host" || kind == "ticks" {
			text.WriteString(hostStamps[host](0))
		}
		fmt.Fprintf(&text, wrapping+"\n", strings.Join(heads, separator))
	}
	for i := 0; i < n; i++ {
		var fields []string
		for _, x := range channels {
			switch layout {
			case "turns":
				text.WriteString(line(i, nil, spell(x[i:i+1])))
			case "along":
				fields = spell(x[i : i+width])
			case "blocks":
				fields = append(fields, "["+strings.Join(spell(x[i:i+width]), ",")+"]")
			default:
				fields = append(fields, spell(x[i:i+1])...)
			}
		}
		if layout != "turns" {
			text.WriteString(line(i, names, fields))
		}
		if layout == "along" || layout == "blocks" {
			i += width - 1
		}
	}
	s.text = text.String()
	if kind == "none" || random.IntN(4) == 0 {
		s.opts.Step = 0.01
	}
	s.settled = s.opts
	s.settled.Layout = map[string]string{"turns": "turns", "along": "series", "blocks": "series", "rows": "columns"}[layout]
	return s
}

// One signal is written in random ways. Each gives its samples and its step, or is
// refused with a cause and a flag, and then gives them with that flag.
func TestEveryWayToWriteASignalGivesItOrIsRefused(t *testing.T) {
	const n = 600
	refusals := 0
	for seed := range *layouts {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		format, scale, offset := "%.3f", 1e3, 0.0
		if random.IntN(2) == 0 {
			format, scale, offset = "%.0f", 1, 512
		}
		channels := make([][]float64, 1+random.IntN(2))
		for c := range channels {
			turn, size := 0.03+1.5*math.Pow(random.Float64(), 2), 300/float64(1+c)
			channels[c] = series(n, func(i int) float64 {
				return math.Round(offset+size*(math.Sin(turn*float64(i)+1)+0.01*random.NormFloat64())) / scale
			})
		}
		want := channels[0]
		if len(channels) == 2 {
			want = interleaved(channels[0], channels[1])
		}
		s := randomSpelling(random, channels, format)
		path := save(t, "a", s.text)
		got, err := read(t, s.opts, path)
		if fault, ok := errors.AsType[*source.Error](err); ok && strings.Contains(fault.Fix, "--layout") {
			refusals++
			got, err = read(t, s.settled, path)
		}
		if err != nil {
			t.Errorf("seed %d: %s: %v", seed, s.name, err)
			continue
		}
		if step, samples := onTheClock(got); math.Abs(step/0.01-1) > 1e-3 || len(samples) != 1 || !slices.Equal(samples[0], want) {
			t.Errorf("seed %d: %s: the channels %q have %d values in %d runs, at a step of %v", seed, s.name, got.Names(), len(got.values), len(samples), step)
		}
	}
	t.Logf("%d of %d were refused at first", refusals, *layouts)
}
