package source_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

// counts are two channels of a converter, always of three digits.
func counts(i int) (int, int) { return 512 + int(300*wave(i)), 512 + int(0.16*swell(i)) }

func countPairs(n int) []float64 {
	return series(2*n, func(i int) float64 {
		a, b := counts(i / 2)
		return float64([]int{a, b}[i%2])
	})
}

func hostTime(seconds float64) time.Time {
	return time.Date(2024, 5, 14, 10, 15, 0, 0, time.UTC).Add(time.Duration(math.Round(1e6*seconds)) * time.Microsecond)
}

// hostStamps write a time as programs do that log a serial port.
var hostStamps = map[string]func(seconds float64) string{
	"serial monitor": func(s float64) string { return hostTime(s).Format("15:04:05.000 -> ") },
	"PlatformIO":     func(s float64) string { return hostTime(s).Format("15:04:05.000 > ") },
	"brackets":       func(s float64) string { return hostTime(s).Format("[2006-01-02 15:04:05.000] ") },
	"uptime":         func(s float64) string { return fmt.Sprintf("[%10.3f] ", s) },
	"colon":          func(s float64) string { return hostTime(s).Format("2006-01-02T15:04:05.000Z: ") },
	"date and clock": func(s float64) string { return hostTime(s).Format("2006-01-02 15:04:05.000 ") },
	"epoch":          func(s float64) string { return fmt.Sprintf("%.3f ", 1.7e9+s) },
	"epoch and tab":  func(s float64) string { return fmt.Sprintf("%.3f\t", 1.7e9+s) },
	"epoch millis":   func(s float64) string { return fmt.Sprintf("%.0f ", 1.7e12+1e3*s) },
}

func TestAHostsStampBeforeADevicesLine(t *testing.T) {
	const n = 150
	for name, stamp := range hostStamps {
		for _, form := range []string{"%d,%d", "%d, %d", "%d;%d", "%d %d", "a:%d,b:%d", `{"a":%d,"b":%d}`, `b'%d,%d\r\n'`} {
			for _, head := range []string{"", stamp(0) + "Booting...\n" + stamp(0) + "ready\n"} {
				t.Run(name+" "+form, func(t *testing.T) {
					got := mustRead(t, source.Options{}, save(t, "a", head+lines(n, func(i int) string {
						a, b := counts(i)
						return stamp(hundredths(i)) + fmt.Sprintf(form, a, b)
					})))
					same(t, "values", got.values, countPairs(n), 0)
					evenSteps(t, got, n, 0.01)
				})
			}
		}
	}
	t.Run("saved again by a spreadsheet", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", lines(n, func(i int) string {
			a, b := counts(i)
			return fmt.Sprintf(`"%s%d","%d"`, hostStamps["serial monitor"](hundredths(i)), a, b)
		})+"Total,512\n"))
		same(t, "values", got.values, countPairs(n), 0)
	})
	t.Run("the device's header", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", "10:00:00.000 -> ax,ay\n10:00:00.010 -> 1.5,2\n10:00:00.020 -> 2.5,1\n"))
		if !slices.Equal(got.Names(), []string{"ax", "ay"}) {
			t.Error(got.Names())
		}
	})
	for _, stamp := range []string{"15:04:05 ", "15:04:05 -> ", "15:04:05.000 "} {
		t.Run("a decimal comma after "+stamp, func(t *testing.T) {
			got := mustRead(t, source.Options{}, save(t, "a", lines(n, func(i int) string {
				return hostTime(float64(i)).Format(stamp) + strings.Replace(fmt.Sprintf("%.2f", math.Abs(swell(i))), ".", ",", 1)
			})))
			same(t, "values", got.values, series(n, func(i int) float64 { return math.Abs(swell(i)) }), 0)
		})
	}
}

func TestLinesForSerialPlotters(t *testing.T) {
	const n = 200
	for form, want := range map[string][]float64{
		">ax:%[1]v": series(n, wave), "%[1]v\x00": series(n, wave), `b'%[1]v\r\n'`: series(n, wave),
		">ax:%v,ay:%v": pairs(n), ">ax:%v\n>ay:%v": pairs(n), "ax=%v\nay=%v": pairs(n),
	} {
		t.Run(form, func(t *testing.T) {
			text := lines(n, func(i int) string { return fmt.Sprintf(form, wave(i), swell(i)) })
			same(t, "values", mustRead(t, source.Options{Step: 1}, save(t, "a", text)).values, want, 0)
		})
	}
}

func TestStampsThatComeInTicksAndDisagreeWithTheRate(t *testing.T) {
	path := save(t, "a", lines(1000, func(i int) string {
		return hostStamps["serial monitor"](math.Floor(hundredths(i)/0.033)*0.033) + fmt.Sprint(wave(i))
	}))
	step, runs := onTheClock(mustRead(t, source.Options{}, path))
	if same(t, "samples", slices.Concat(runs...), series(1000, wave), 0); math.Abs(step/0.01-1) > 1e-4 {
		t.Errorf("step %v", step)
	}
	noted(t, mustRead(t, source.Options{Step: 1.0 / 80}, path), "100.2 rows a second")
}

func TestARoundedTimeIsNoSignal(t *testing.T) {
	rows := lines(2000, func(i int) string { return fmt.Sprintf("%.2E,%v", -0.025+float64(i)*2.5e-5, wave(i)) })
	for _, head := range []string{"x-axis,1\nsecond,Volt\n", "X,CH1\n", ""} {
		same(t, "values", mustRead(t, source.Options{Step: 2.5e-5}, save(t, "a", head+rows)).values, series(2000, wave), 0)
	}
	step, runs := onTheClock(mustRead(t, source.Options{}, save(t, "a", "x-axis,1\nsecond,Volt\n"+rows)))
	if same(t, "samples", slices.Concat(runs...), series(2000, wave), 0); math.Abs(step/2.5e-5-1) > 1e-3 {
		t.Errorf("step %v", step)
	}
}

// along writes values some to a line.
func along(values []float64, width int, format string) string {
	var text strings.Builder
	for line := range slices.Chunk(values, width) {
		for _, value := range line {
			fmt.Fprintf(&text, format, value)
		}
		text.WriteString("\n")
	}
	return text.String()
}

func TestSeveralSamplesALine(t *testing.T) {
	const n = 1202
	random := rand.New(rand.NewPCG(1, 1))
	for _, turn := range []float64{0.02, 0.3, 1.5, 2.6} {
		values := series(n, func(i int) float64 { return math.Round(1000*math.Sin(turn*float64(i)) + 3*random.NormFloat64()) })
		for _, width := range []int{3, 6, 10} {
			t.Run(fmt.Sprint(turn, " by ", width), func(t *testing.T) {
				body := along(values, width, "%v\t")
				for _, head := range []string{
					"TIMESERIES XX_A__SHZ_D, 1202 samples, 50 sps, 2020-01-01T00:00:00.000000, SLIST, INTEGER, Counts\n",
					"Station A: 1202 points, dt = 0.02 s\n",
				} {
					got := mustRead(t, source.Options{}, save(t, "a", head+body))
					if same(t, "values", got.values, values, 0); got.Step != 0.02 {
						t.Errorf("step %v", got.Step)
					}
				}
				_, err := read(t, source.Options{Step: 1}, save(t, "a", body))
				refused(t, err, 1, "consecutive samples", "--layout series")
			})
		}
	}
}

func TestAStatedCountThatOnlyOneSeriesHasIsPointedOut(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 1))
	body := along(series(4000, func(int) float64 { return random.NormFloat64() }), 3, " %.3f")
	_, err := read(t, source.Options{Step: 1}, save(t, "a", "# 4000 samples of noise\n"+body))
	refused(t, err, 0, "states 4000 samples", "--layout series")
	mustRead(t, source.Options{Step: 1}, save(t, "a", "# 1334 samples of noise\n"+body))
}

// A wave on a noisy ring of sensors can be as like one signal as a table shows.
func TestChannelsAreSeldomTakenForOneSeries(t *testing.T) {
	random, mistaken := rand.New(rand.NewPCG(2, 1)), 0
	const trials = 150
	for trial := range trials {
		width, turn, noise := 2+random.IntN(7), 3*math.Pow(random.Float64(), 2), 0.3*random.Float64()
		phase := []func(c int) float64{
			func(c int) float64 { return 0 },
			func(c int) float64 { return 2 * math.Pi * float64(c) / float64(width) },
			func(c int) float64 { return float64(c*c*trial) * 0.77 },
		}[trial%3]
		values := series(400*width, func(i int) float64 {
			return math.Sin(turn*float64(i/width)+phase(i%width)) + noise*random.NormFloat64()
		})
		if _, err := read(t, source.Options{Step: 1}, save(t, "a", along(values, width, " %.4f"))); err != nil {
			mistaken++
		}
	}
	if t.Logf("%d of %d", mistaken, trials); mistaken > trials/25 {
		t.Errorf("%d of %d tables of channels were refused", mistaken, trials)
	}
}

func TestVectorsSideBySideAreChannels(t *testing.T) {
	values := series(500*9, func(i int) float64 {
		probe := 0.1 * float64(1+i/3%3)
		return []float64{1, 0, 0}[i%3] + probe*math.Sin(0.05*float64(i/9)+probe+float64(i%3))
	})
	if got := mustRead(t, source.Options{Step: 1}, save(t, "a", along(values, 9, " %.6f"))); len(got.Channels) != 9 || len(got.Notes) > 0 {
		t.Errorf("channels %q, notes %q", got.Names(), got.Notes)
	}
}

func jsonList(values []float64) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ",") }

func TestBlocksOfSamples(t *testing.T) {
	const n = 1600
	x, y := series(n, wave), series(n, swell)
	random := rand.New(rand.NewPCG(3, 1))
	noise := series(n, func(int) float64 { return float64(random.IntN(1000) - 500) })
	blocks := func(length int, record func(stamp float64, from, to int) string) string {
		return lines(n/length, func(k int) string { return record(1.7e9+hundredths(k*length), k*length, (k+1)*length) })
	}
	for name, c := range map[string]struct {
		text string
		opts source.Options
		want []float64
	}{
		"a rate that the stamps bear out": {text: blocks(4, func(at float64, from, to int) string {
			return fmt.Sprintf(`{"ts":%.2f,"fs":100,"v":%s}`, at, jsonList(noise[from:to]))
		}), want: noise},
		"a given rate": {text: blocks(4, func(at float64, from, to int) string {
			return fmt.Sprintf(`{"ts":%.2f,"v":%s}`, at, jsonList(noise[from:to]))
		}), opts: source.Options{Step: 0.01}, want: noise},
		"stamps that jitter": {text: blocks(32, func(at float64, from, to int) string {
			return fmt.Sprintf(`{"ts":%.3f,"rate":100,"samples":%s}`, at+0.05*random.Float64(), jsonList(x[from:to]))
		}), want: x},
		"values that run on": {text: blocks(16, func(at float64, from, to int) string {
			return fmt.Sprintf(`{"ts":%.2f,"x":%s,"y":%s}`, at, jsonList(x[from:to]), jsonList(y[from:to]))
		}), want: pairs(n)},
		"pairs in a list": {text: blocks(8, func(at float64, from, to int) string {
			return fmt.Sprintf(`{"ts":%.2f,"samples":[%s]}`, at, strings.TrimSuffix(strings.ReplaceAll(
				lines(to-from, func(i int) string { return jsonList([]float64{x[from+i], y[from+i]}) }), "\n", ","), ","))
		}), want: pairs(n)},
		"a stamp and samples in a row": {text: blocks(8, func(at float64, from, to int) string {
			return fmt.Sprintf("%.2f,%s", at, strings.Trim(jsonList(x[from:to]), "[]"))
		}), opts: source.Options{Layout: "series"}, want: x},
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, c.opts, save(t, "a", c.text))
			same(t, "values", got.values, c.want, 0)
			same(t, "times", got.times, series(n, func(i int) float64 { return got.times[0] + hundredths(i) }), 1e-5)
		})
	}
	t.Run("blocks of varying length", func(t *testing.T) {
		var text string
		for from, k := 0, 0; from < 9000; k++ {
			to := min(9000, from+5+k%3+k/1100*6)
			text, from = text+fmt.Sprintf(`{"rate":100,"samples":%s}`, jsonList(series(to-from, func(i int) float64 { return wave(from + i) })))+"\n", to
		}
		got := mustRead(t, source.Options{}, save(t, "a", text))
		if same(t, "values", got.values, series(9000, wave), 0); got.Step != 0.01 {
			t.Errorf("step %v", got.Step)
		}
	})
	t.Run("one record", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", `{"fs":100,"samples":`+jsonList(x)+"}"))
		if same(t, "values", got.values, x, 0); got.Step != 0.01 {
			t.Errorf("step %v", got.Step)
		}
	})
	t.Run("a vector beside a rate", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", lines(n, func(i int) string {
			return fmt.Sprintf(`{"t":%v,"rate":100,"samples":[%v,%v]}`, hundredths(i), x[i], y[i])
		})))
		same(t, "values", got.values, pairs(n), 0)
	})
	_, err := read(t, source.Options{}, save(t, "a", blocks(32, func(at float64, from, to int) string {
		return fmt.Sprintf(`{"t":%d,"rate":100,"samples":%s}`, 10*from, jsonList(x[from:to]))
	})))
	refused(t, err, 0, "--time-unit")
}

func TestProbesThatTakeTurns(t *testing.T) {
	const n = 700
	slow := func(i int) float64 { return math.Round(1e4*(1+0.3*math.Sin(0.05*float64(i)+0.3))) / 1e4 }
	slower := func(i int) float64 { return math.Round(1e4*(1+0.1*math.Sin(0.05*float64(i)+0.1))) / 1e4 }
	rows := func(a, b func(int) float64) string {
		return lines(n, func(i int) string {
			return fmt.Sprintf("%15.7E%15.7E\n%15.7[1]E%15.7[3]E", 0.1*float64(i+1), a(i), b(i))
		})
	}
	for name, c := range map[string]struct {
		text string
		opts source.Options
		want []float64
	}{
		"Nek5000":     {"2 !number of probes\n1.0 0.0\n2.0 0.5\n" + rows(wave, swell), source.Options{}, pairs(n)},
		"unannounced": {rows(slow, slower), source.Options{}, interleaved(series(n, slow), series(n, slower))},
		"with a step": {"t u\n" + rows(slow, slower), source.Options{Step: 0.1}, interleaved(series(n, slow), series(n, slower))},
		"as advised":  {rows(wave, swell), source.Options{Layout: "turns"}, pairs(n)},
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, c.opts, save(t, "a", c.text))
			same(t, "values", got.values, c.want, 0)
			evenSteps(t, got, n, 0.1)
		})
	}
	_, err := read(t, source.Options{Step: 0.1}, save(t, "a", rows(wave, func(i int) float64 { return 3 * wave(i+1) })))
	refused(t, err, 3, "2 times over", "--layout turns")
}

func TestSensorsOneAfterTheOther(t *testing.T) {
	for _, n := range []int{100, 1500} {
		path := save(t, "a", "entity_id,state,last_changed\n"+lines(2*n, func(i int) string {
			return fmt.Sprintf("sensor.%c,%v,%s", 'a'+i/n, wave(i), hostTime(600*float64(i%n)).Format(time.RFC3339))
		}))
		_, err := read(t, source.Options{}, path)
		refused(t, err, n+2, "several sources", `--where "entity_id=sensor.a"`)
		same(t, "values", mustRead(t, source.Options{Where: "entity_id=sensor.b"}, path).values, series(n, func(i int) float64 { return wave(n + i) }), 0)
	}
}

func TestShuffledRowsAreNotReadAtAGivenStep(t *testing.T) {
	_, err := read(t, source.Options{Step: 1}, save(t, "a", "t,x\n"+lines(101, func(i int) string { return fmt.Sprint(i*37%101, ",", wave(i*37%101)) })))
	refused(t, err, 5, "not in order", "sort")
}

func lammpsRun(from, to int) string {
	return "run 1000\nPer MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes\n   Step  Temp  Press\n" +
		lines(to-from+1, func(i int) string { return fmt.Sprint(10*(from+i), " ", wave(from+i), " ", swell(from+i)) }) +
		"Loop time of 1.0 on 1 procs for 5990 steps with 2 atoms\n\n99.0% CPU use with 1 MPI tasks x 1 OpenMP threads\nPair | 0.1 | 0.1 | 0.1 | 0.0 | 70.1\n"
}

func TestALAMMPSLog(t *testing.T) {
	head := "timestep 0.001\ntimestep ${dt}\ntimestep 0.002\nthermo 10\nminimize 0 0 9 9\nStep Temp E_pair\n0 0 1\n9 0 0.5\nLoop time of 0\n"
	got := mustRead(t, source.Options{}, save(t, "a", head+lammpsRun(0, 100)+"timestep 0.004\n"+lammpsRun(100, 150)))
	same(t, "values", got.values, pairs(151), 0)
	same(t, "times", got.times, series(151, func(i int) float64 { return 0.02 * float64(i+max(0, i-100)) }), 1e-12)

	other := save(t, "a", head+lammpsRun(0, 5)+strings.Replace(lammpsRun(5, 50), "Press", "Volume", 1))
	_, err := read(t, source.Options{}, other)
	refused(t, err, 25, "other columns", "--skip-lines")
	evenSteps(t, mustRead(t, source.Options{SkipLines: 24}, other), 46, 0.02)
}

func uffDataset(number, name string, kind, points int, values string) string {
	return fmt.Sprintf("    -1\n    %s\n%s\n%s%5d%10d    0         0       NONE         1   1       NONE         1   1\n", number, name, strings.Repeat("NONE\n", 4), kind, 7) +
		fmt.Sprintf("%10d%10d%10d%13.5e%13.5e%13.5e\n", 4, points, 1, 0.0, 0.01, 0.0) +
		strings.Repeat("        17    0    0    0 NONE                 NONE\n", 4) + values + "    -1\n"
}

func TestAUniversalFile(t *testing.T) {
	const n = 1201
	x, y := series(n, wave), series(n, swell)
	path := save(t, "a", "    -1\n   151\nmodel\n    -1\n"+uffDataset("58", "frf", 4, 2, " 1.0 2.0\n")+uffDataset("58", "acc", 1, n, along(x, 6, "%11.4e"))+
		uffDataset("58b     1     2          11        9608", "force", 1, n, little(y)))
	got := mustRead(t, source.Options{}, path)
	if same(t, "values", got.values, pairs(n), 0); got.Step != 0.01 || !slices.Equal(got.Names(), []string{"acc", "force"}) {
		t.Errorf("%q at a step of %v", got.Names(), got.Step)
	}
	same(t, "values", mustRead(t, source.Options{Variable: "force"}, path).values, y, 0)
	_, err := read(t, source.Options{}, save(t, "a", uffDataset("58", "frf", 4, 2, " 1.0 2.0\n")))
	refused(t, err, 0, "no time response")
}

func spiceHead(flags string, points int, form string) string {
	return fmt.Sprintf("Title: tank\nPlotname: Transient Analysis\nFlags: %s\nNo. Variables: 3\nNo. Points: %d\nVariables:\n"+
		"\t0\ttime\ttime\n\t1\tv(a)\tvoltage\n\t2\ti(l1)\tcurrent\n%s:\n", flags, points, form)
}

func TestSPICERawFiles(t *testing.T) {
	const n = 1200
	whole := func(i int) (float64, float64) { return math.Round(swell(i)), math.Round(100 * wave(i)) }
	points := func(point func(i int, a, b float64) string) (all string) {
		for i := range n {
			a, b := whole(i)
			all += point(i, a, b)
		}
		return all
	}
	text := points(func(i int, a, b float64) string {
		return fmt.Sprintf(" %d\t%e\n\t%e\n\t%e\n\n", i, hundredths(i), a, b)
	})
	bias := "Title: tank\nPlotname: Operating Point\nFlags: real\nNo. Points: 1\nVariables:\n\t0\tv(a)\tvoltage\nBinary:\n" + little(1.0)
	for name, data := range map[string]string{
		"text":          spiceHead("real", n, "Values") + text,
		"still running": spiceHead("real", 0, "Values") + text,
		"binary":        bias + spiceHead("real", n, "Binary") + points(func(i int, a, b float64) string { return little(hundredths(i), a, b) }),
		"LTspice": wide(spiceHead("real forward", n, "Binary"), false) + points(func(i int, a, b float64) string {
			return packed(binary.LittleEndian, math.Copysign(hundredths(i), a), float32(a), float32(b))
		}),
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, source.Options{}, save(t, "a.raw", data))
			same(t, "values", got.values, series(2*n, func(i int) float64 {
				a, b := whole(i / 2)
				return []float64{a, b}[i%2]
			}), 0)
			if same(t, "times", got.times, series(n, hundredths), 0); !got.Seconds || got.Channels[1].Unit != "A" {
				t.Errorf("channels %v, in seconds %v", got.Channels, got.Seconds)
			}
		})
	}
}
