package source_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

func TestDatesInTheUsualSpellings(t *testing.T) {
	const n = 200
	start := time.Date(2024, 2, 27, 21, 0, 0, 0, time.UTC) // over a leap day and a month's end
	east := time.FixedZone("", 5*3600+1800)
	for header, spell := range map[string]func(at time.Time) string{
		"ISO":       func(at time.Time) string { return at.Format(time.RFC3339) },
		"offset":    func(at time.Time) string { return at.In(east).Format("2006-01-02 15:04:05.000-0700") },
		"Go":        func(at time.Time) string { return at.In(time.FixedZone("EST", -5*3600)).String() },
		"zone":      func(at time.Time) string { return at.In(time.FixedZone("CET", 3600)).Format("02.01.2006 15:04 MST") },
		"day first": func(at time.Time) string { return at.Format("02/01/06 15:04") },
		"American":  func(at time.Time) string { return at.Format("1/2/2006 3:04:05 PM") },
		"month":     func(at time.Time) string { return at.Format("02-Jan-2006 15:04:05") },
		"long":      func(at time.Time) string { return at.Format(`"Monday, January 2, 2006 3:04 pm"`) },
		"ctime":     func(at time.Time) string { return at.Format(time.ANSIC) },
		"basic":     func(at time.Time) string { return at.Format("20060102T150405Z") },
		"file name": func(at time.Time) string { return at.Format("2006-01-02_15-04-05") },
		"Japanese":  func(at time.Time) string { return at.Format("2006年1月2日 15:04") },
		"digits":    func(at time.Time) string { return at.Format("200601021504") },
		"unix":      func(at time.Time) string { return fmt.Sprint(at.Unix()) },
		"ts":        func(at time.Time) string { return fmt.Sprint(at.UnixMilli()) },
		"stamp":     func(at time.Time) string { return fmt.Sprint(at.UnixNano()) },
		"Date":      func(at time.Time) string { return fmt.Sprintf("%.12f", float64(at.Unix())/86400+25569) },

		"Date,Time":                  func(at time.Time) string { return at.Format("2006-01-02,15:04:05") },
		"Time,Date":                  func(at time.Time) string { return at.Format("15:04,02/01/2006") },
		"Date,Time,Half":             func(at time.Time) string { return at.Format("01/02/2006,03:04,PM") },
		"date,time":                  func(at time.Time) string { return at.Format("20060102,1504") },
		"year,month,day,hour,minute": func(at time.Time) string { return at.Format("2006,1,2,15,4") },
		"YEAR,DOY,HR,MN":             func(at time.Time) string { return at.Format("2006,002,15,04") },
	} {
		t.Run(header, func(t *testing.T) {
			at := func(i int) time.Time { return start.Add(time.Duration(i) * 30 * time.Minute) }
			text := header + ",x\n" + lines(n, func(i int) string { return fmt.Sprint(spell(at(i)), ",", wave(i)) })
			got := mustRead(t, source.Options{}, save(t, "a.csv", text))
			same(t, "times", got.times, series(n, func(i int) float64 { return float64(at(i).Unix()) }), 1e-6)
			same(t, "values", got.values, series(n, wave), 0)
			if !got.Dated || !got.Seconds {
				t.Errorf("dated %v, in seconds %v", got.Dated, got.Seconds)
			}
		})
	}
}

func dated(n int, start time.Time, step time.Duration, layout string) string {
	return "time,x\n" + lines(n, func(i int) string { return fmt.Sprint(start.Add(time.Duration(i)*step).Format(layout), ",", wave(i)) })
}

func evenSteps(t *testing.T, got record, n int, step float64) {
	t.Helper()
	same(t, "times", got.times, series(n, func(i int) float64 { return got.times[0] + float64(i)*step }), 1e-6)
}

func TestClocksWithoutDatesGoRound(t *testing.T) {
	start := time.Date(2024, 1, 1, 23, 58, 0, 0, time.UTC)
	for _, layout := range []string{"15:04:05.000", "3:04:05.0 PM", "04:05.0", "150405.00"} {
		t.Run(layout, func(t *testing.T) {
			evenSteps(t, mustRead(t, source.Options{}, save(t, "a.csv", dated(600, start, 500*time.Millisecond, layout))), 600, 0.5)
		})
	}
}

func TestDayAndMonth(t *testing.T) {
	start := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	t.Run("twelve days could be twelve months", func(t *testing.T) {
		path := save(t, "a.csv", dated(12, start, 24*time.Hour, "01/02/2006"))
		_, err := read(t, source.Options{}, path)
		refused(t, err, 2, "day and month", "03/01/2024", "--date-order")
		evenSteps(t, mustRead(t, source.Options{DateOrder: "mdy"}, path), 12, 86400)
	})
	for _, layout := range []string{"01/02/2006 15:04:05", "02/01/2006 15:04:05"} {
		for name, step := range map[string]time.Duration{"midnight in the first rows": time.Hour, "midnight long after": time.Minute} {
			t.Run(name, func(t *testing.T) {
				n := int(5 * 24 * time.Hour / step)
				got := mustRead(t, source.Options{}, save(t, "a.csv", dated(n, start, step, layout)))
				evenSteps(t, got, n, step.Seconds())
				noted(t, got, "day and month")
			})
		}
	}
	t.Run("a hole that could be days or months", func(t *testing.T) {
		_, err := read(t, source.Options{}, save(t, "a.csv", dated(1100, start, time.Second, "02/01/2006 15:04:05")+"05/03/2024 00:00:00,1\n"))
		refused(t, err, 1102, "day and month", "--date-order")
	})
}

func TestMonthsAreEqualSteps(t *testing.T) {
	for _, layout := range []string{"2006-01", "Jan 2006", "2006-01-02", "01/02/2006", "02/01/2006", "200601", "2006,Jan", "Jan-06", "06-Jan", "Jan 06", "2006M01"} {
		t.Run(layout, func(t *testing.T) {
			text := []string{"time,x\n", "year,month,x\n"}[strings.Count(layout, ",")] + lines(40, func(i int) string {
				return fmt.Sprint(time.Date(1990, time.Month(1+i), 1, 0, 0, 0, 0, time.UTC).Format(layout), ",", wave(i))
			})
			evenSteps(t, mustRead(t, source.Options{}, save(t, "a.csv", text)), 40, 365.2425*86400/12)
		})
	}
}

func TestQuartersAreEqualSteps(t *testing.T) {
	for _, layout := range []string{"%dQ%d", "%d-Q%d", "%d q%d", "Q%[2]d %[1]d", "%d,%d"} {
		t.Run(layout, func(t *testing.T) {
			text := []string{"period,x\n", "year,quarter,x\n"}[strings.Count(layout, ",")] + lines(40, func(i int) string {
				return fmt.Sprintf(layout, 1970+i/4, 1+i%4) + fmt.Sprint(",", wave(i))
			})
			got := mustRead(t, source.Options{}, save(t, "a.csv", text))
			same(t, "times", got.times, series(40, func(i int) float64 { return float64(i) * 365.2425 * 86400 / 4 }), 1e-6)
			same(t, "values", got.values, series(40, wave), 0)
		})
	}
}

func TestYearsOfTwoDigitsFollowOn(t *testing.T) {
	for _, first := range []int{1949, 1999, 2005} {
		monthly := "month,x\n" + lines(40, func(i int) string {
			return fmt.Sprint(time.Date(first, time.Month(1+i), 1, 0, 0, 0, 0, time.UTC).Format("Jan-06"), ",", wave(i))
		})
		evenSteps(t, mustRead(t, source.Options{}, save(t, "a.csv", monthly)), 40, 365.2425*86400/12)
		for _, layout := range []string{"02-Jan-06", "01/02/06"} {
			daily := dated(2000, time.Date(first, 12, 1, 0, 0, 0, 0, time.UTC), 24*time.Hour, layout)
			evenSteps(t, mustRead(t, source.Options{}, save(t, "a.csv", daily)), 2000, 86400)
		}
	}
}

func TestDaysWithNoYearAreNotTakenForYears(t *testing.T) {
	for _, layout := range []string{"Jan-02", "02-Jan", "Jan 02"} {
		path := save(t, "a.csv", dated(90, time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC), 24*time.Hour, layout))
		_, err := read(t, source.Options{}, path)
		refused(t, err, 2, "a day or a year", "--dt")
		same(t, "values", mustRead(t, source.Options{Step: 1}, path).values, series(90, wave), 0)
	}
}

func TestSecondsAndTheirFractionInTwoColumns(t *testing.T) {
	for header, parts := range map[string]int{"header.stamp.sec,header.stamp.nanosec": 1e9, "nsecs,secs": 1e9, "tv_sec,tv_usec": 1e6} {
		for _, first := range []int{12, 1_700_000_000} {
			got := mustRead(t, source.Options{}, save(t, "a.csv", header+",x\n"+lines(500, func(i int) string {
				a, b := first+i/100, i%100*(parts/100)
				if strings.HasSuffix(header, ",secs") {
					a, b = b, a
				}
				return fmt.Sprint(a, ",", b, ",", wave(i))
			})))
			same(t, "times", got.times, series(500, func(i int) float64 { return float64(first) + float64(i)/100 }), 1e-6)
			same(t, "values", got.values, series(500, wave), 0)
			if !got.Seconds || got.Dated != (first > 12) {
				t.Errorf("%s from %d: in seconds %v, dated %v", header, first, got.Seconds, got.Dated)
			}
		}
	}
}

func TestUnevenTimesPassThrough(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, at := range map[string]func(i int) float64{
		"jitter":   func(i int) float64 { return (float64(i) + 0.2*random.Float64()) / 100 },
		"a change": func(i int) float64 { return (float64(i) + max(0, float64(i)-150)/3) / 100 },
		"adaptive": func(i int) float64 { return 1e-6 * math.Pow(1.03, float64(i)) },
		"restart":  func(i int) float64 { return float64(i-i/200*30) / 100 },
	} {
		for _, header := range []string{"t,x\n", ""} {
			t.Run(name, func(t *testing.T) {
				times := series(300, at)
				got := mustRead(t, source.Options{}, save(t, "a.csv", header+lines(300, func(i int) string { return fmt.Sprint(times[i], ",", wave(i)) })))
				same(t, "times", got.times, times, 0)
			})
		}
	}
}

func TestWhatIsNotTime(t *testing.T) {
	for name, text := range map[string]string{
		"one column":       lines(50, func(i int) string { return fmt.Sprint(float64(i) / 10) }),
		"a counter":        lines(50, func(i int) string { return fmt.Sprint(i, " ", wave(i)) }),
		"a float counter":  lines(50, func(i int) string { return fmt.Sprintf("%e %v", float64(i), wave(i)) }),
		"every tenth step": "Time Step,x\n" + lines(50, func(i int) string { return fmt.Sprint(10*i, ",", wave(i)) }),
		"a warming T":      "T,x\n" + lines(50, func(i int) string { return fmt.Sprint(300-math.Exp(-float64(i)/20), ",", wave(i)) }),
		"a slow signal":    "p,x\n" + lines(50, func(i int) string { return fmt.Sprint(math.Sin(float64(i)/60), ",", wave(i)) }),
		"a wall clock":     "iter,CPU time,x\n" + lines(50, func(i int) string { return fmt.Sprint(i, ",", float64(i)*0.3, ",", wave(i)) }),
		"SU2's wall clock": "Iteration,x,Time(min)\n" + lines(50, func(i int) string { return fmt.Sprint(i, ",", wave(i), ",", float64(i)+wave(i)/9) }),
		"a flow rate":      "# flow rate: 5\nx\n" + lines(50, func(i int) string { return fmt.Sprint(wave(i)) }),
	} {
		t.Run(name, func(t *testing.T) {
			path := save(t, "a", text)
			_, err := read(t, source.Options{}, path)
			refused(t, err, 0, "--dt")
			if got := mustRead(t, source.Options{StepOptional: true}, path); got.HasTimes || got.Step != 0 {
				t.Errorf("time from %q, step %v", got.Time, got.Step)
			}
		})
	}
}

func TestAStepGivenBesideTimes(t *testing.T) {
	withHole := func(i int) float64 { return float64(i + i/30*5) }
	path := save(t, "a.csv", "t,x\n"+lines(50, func(i int) string { return fmt.Sprint(withHole(i)/100, ",", wave(i)) }))
	agreed := mustRead(t, source.Options{Step: 0.01}, path)
	same(t, "times", agreed.times, series(50, func(i int) float64 { return withHole(i) / 100 }), 0)
	rescaled := mustRead(t, source.Options{Step: 2}, path)
	same(t, "times", rescaled.times, series(50, func(i int) float64 { return 2 * withHole(i) }), 1e-9)
	noted(t, rescaled, "rescaled")

	coarse := save(t, "b.csv", "t,x\n"+lines(50, func(i int) string { return fmt.Sprint(i/10, ",", wave(i)) }))
	_, err := read(t, source.Options{}, coarse)
	refused(t, err, 3, "same time", "--dt")
	got := mustRead(t, source.Options{Step: 0.1}, coarse)
	same(t, "values", got.values, series(50, wave), 0)
	if noted(t, got, "evenly spaced"); got.HasTimes || got.Step != 0.1 {
		t.Errorf("times %v, step %v", got.HasTimes, got.Step)
	}
}

func TestSpans(t *testing.T) {
	timed := save(t, "a.csv", "t,x\n"+lines(2000, func(i int) string { return fmt.Sprint(float64(i)*0.1, ",", wave(i)) }))
	stepped := save(t, "b.csv", lines(2000, func(i int) string { return fmt.Sprint(wave(i)) }))
	dates := save(t, "c.csv", dated(2000, time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), time.Hour, time.RFC3339))
	for name, c := range map[string]struct {
		path     string
		opts     source.Options
		first, n int
	}{
		"times":           {timed, source.Options{From: "0.3", To: "120.1"}, 3, 1199},
		"a step":          {stepped, source.Options{From: "90.3", To: "120.1", Step: 0.1}, 903, 299},
		"samples":         {timed, source.Options{From: "1", Samples: 800}, 10, 800},
		"dates":           {dates, source.Options{From: "2024-01-02", To: "2024-01-03T01:00+01:00"}, 24, 25},
		"seconds of them": {dates, source.Options{From: "7200", To: "36000"}, 2, 9},
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, c.opts, c.path)
			same(t, "values", got.values, series(c.n, func(i int) float64 { return wave(c.first + i) }), 0)
			if !got.HasTimes && math.Abs(got.Start-90.3) > 1e-9 {
				t.Errorf("start %v", got.Start)
			}
		})
	}
	_, err := read(t, source.Options{From: "500"}, timed)
	refused(t, err, 0, "--from", "199.9")
	_, err = read(t, source.Options{From: "2024-01-01"}, timed)
	refused(t, err, 0, "not dates")
	_, err = read(t, source.Options{From: "2", To: "1"}, timed)
	refused(t, err, 0, "after --to")
}

func TestSeveralFiles(t *testing.T) {
	piece := func(header string, from, n int) string {
		return save(t, "piece.csv", header+"\n"+lines(n, func(i int) string {
			i += from
			return strings.NewReplacer("t", fmt.Sprint(float64(i)/10), "x", fmt.Sprint(wave(i)), "y", fmt.Sprint(swell(i)), "ITER", fmt.Sprint(i)).Replace(header)
		}))
	}
	first, second := piece("t,x,y", 0, 30), piece("y,t,x", 30, 20)
	t.Run("runs, with columns matched by name", func(t *testing.T) {
		got := mustRead(t, source.Options{}, first, second)
		if same(t, "values", got.values, pairs(50), 0); fmt.Sprint(got.breaks) != "[30]" {
			t.Errorf("new runs at %v", got.breaks)
		}
	})
	t.Run("pieces out of order", func(t *testing.T) {
		got := mustRead(t, source.Options{Join: true}, second, first)
		if same(t, "values", got.values, pairs(50), 0); got.breaks != nil {
			t.Errorf("new runs at %v", got.breaks)
		}
	})
	t.Run("an overlap shown only by a counter", func(t *testing.T) {
		got := mustRead(t, source.Options{Join: true, Step: 0.5}, piece("ITER,x", 0, 30), piece("ITER,x", 25, 10))
		same(t, "times", got.times[28:32], []float64{14, 14.5, 12.5, 13}, 0)
	})
	t.Run("an overlap is not counted by --samples", func(t *testing.T) {
		if got := mustRead(t, source.Options{Join: true, Samples: 40}, first, piece("t,x,y", 25, 30)); got.times[len(got.times)-1] != 3.9 {
			t.Errorf("the times end at %v", got.times[len(got.times)-1])
		}
	})
	t.Run("a channel that one lacks", func(t *testing.T) {
		_, err := read(t, source.Options{}, first, piece("t,x", 0, 9))
		refused(t, err, 0, `"y"`, "--columns")
	})
	t.Run("a channel that the first lacks", func(t *testing.T) {
		noted(t, mustRead(t, source.Options{}, piece("t,x", 0, 9), first), "column 3 (y), which is not a channel")
	})
	t.Run("steps that differ", func(t *testing.T) {
		_, err := read(t, source.Options{}, save(t, "a", "# dt=1\n1\n2\n"), save(t, "b", "# dt=2\n1\n2\n"))
		refused(t, err, 0, "step is 2")
	})
	t.Run("a run column", func(t *testing.T) {
		got := mustRead(t, source.Options{}, save(t, "a", "run,t,x\n"+lines(60, func(i int) string { return fmt.Sprint(i/20, ",", i%20, ",", wave(i)) })))
		if same(t, "values", got.values, series(60, wave), 0); fmt.Sprint(got.breaks) != "[20 40]" {
			t.Errorf("new runs at %v", got.breaks)
		}
	})
	t.Run("side by side", func(t *testing.T) {
		later := save(t, "later.csv", "t,y\n"+lines(1500, func(i int) string { return fmt.Sprint(100+float64(i)/10, ",", swell(i)) }))
		got := mustRead(t, source.Options{Beside: true}, piece("t,x", 0, 1000), later)
		same(t, "values", got.values, pairs(1000), 0)
		if noted(t, got, "not used"); fmt.Sprint(got.Names()) != "[piece.csv:x later.csv:y]" || got.times[999] != 99.9 {
			t.Errorf("channels %q, last time %v", got.Names(), got.times[999])
		}
		_, err := read(t, source.Options{Beside: true}, first, save(t, "slow.csv", "t,y\n0,1\n0.2,3\n0.4,2\n"))
		refused(t, err, 0, "slow.csv", "out of step")
	})
}

func TestASignalWithTheNameOfAClock(t *testing.T) {
	got := mustRead(t, source.Options{Step: 1}, save(t, "a", "T_s,tempo\n"+lines(50, func(i int) string { return fmt.Sprint(wave(i), ",", swell(i)) })))
	same(t, "values", got.values, pairs(50), 0)
}

func TestTimesPrintedMoreCoarselyThanTheStepPassThrough(t *testing.T) {
	printed := func(i int) float64 { return math.Round(1e5+0.4*float64(i)) / 1e3 }
	path := save(t, "a", "# Time Cl\n"+lines(300, func(i int) string { return fmt.Sprint(printed(i), " ", wave(i)) }))
	got := mustRead(t, source.Options{Samples: 200}, path)
	same(t, "times", got.times, series(200, printed), 0)
	same(t, "values", got.values, series(200, wave), 0)
}

func TestTimeUnit(t *testing.T) {
	uptime := save(t, "a", "timestamp,x\n"+lines(30, func(i int) string { return fmt.Sprint(int64(1e12)+int64(i)*5e6, ",", wave(i)) }))
	noted(t, mustRead(t, source.Options{}, uptime), "--time-unit")
	evenSteps(t, mustRead(t, source.Options{TimeUnit: "ns"}, uptime), 30, 0.005)
	for text, step := range map[string]float64{"1\n3\n": 4, "# dt = 4\n1\n3\n": 0} {
		if got := mustRead(t, source.Options{TimeUnit: "ms", Step: step}, save(t, "b", text)); got.Step != 0.004 || !got.Seconds {
			t.Errorf("%q: step %v, in seconds %v", text, got.Step, got.Seconds)
		}
	}
}

func TestNewestRowFirst(t *testing.T) {
	const n = 2500
	start := time.Date(2024, 1, 30, 0, 0, 0, 0, time.UTC)
	at := func(i int) time.Time { return start.Add(time.Duration(i) * 6 * time.Minute) }
	for header, layout := range map[string]string{"#YY MM DD hh mm": "2006 01 02 15 04", "date time": "02/01/2006 15:04"} {
		text := header + " x\n" + lines(n, func(i int) string { return fmt.Sprint(at(n-1-i).Format(layout), " ", wave(n-1-i)) })
		got := mustRead(t, source.Options{Stdin: strings.NewReader(text)}, "-")
		same(t, "times", got.times, series(n, func(i int) float64 { return float64(at(i).Unix()) }), 0)
		same(t, "values", got.values, series(n, wave), 0)
		noted(t, got, "newest")
	}
}

func TestSummerTimeStartsANewRun(t *testing.T) {
	const layout = "2006-01-02 15:04"
	for name, c := range map[string]struct {
		day, layout string
		shift       time.Duration
		breaks      string
	}{
		"put on":            {"2024-03-31", layout, time.Hour, "[12]"},
		"put back":          {"2024-10-27", layout, -time.Hour, "[12]"},
		"a hole on Tuesday": {"2024-03-26", layout, time.Hour, "[]"},
		"a hole in UTC":     {"2024-03-31", time.RFC3339, time.Hour, "[]"},
	} {
		t.Run(name, func(t *testing.T) {
			start, _ := time.Parse(time.DateOnly, c.day)
			text := "time,x\n" + lines(60, func(i int) string {
				at := start.Add(time.Duration(i)*10*time.Minute + time.Duration(min(i/12, 1))*c.shift)
				return fmt.Sprint(at.Format(c.layout), ",", wave(i))
			})
			got := mustRead(t, source.Options{From: "0"}, save(t, "a", text))
			if same(t, "values", got.values, series(60, wave), 0); fmt.Sprint(got.breaks) != c.breaks {
				t.Errorf("new runs at %v, want %s", got.breaks, c.breaks)
			}
		})
	}
}

func TestSlowSignalsAreNotCounters(t *testing.T) {
	const n = 1500
	rise := func(i int) float64 { return math.Round(1e6*math.Sin(1e-4*float64(i))) / 1e6 }
	got := mustRead(t, source.Options{}, save(t, "a", "t,x,y\n"+lines(n, func(i int) string { return fmt.Sprint(i, ",", rise(i), ",", wave(i)) })))
	same(t, "values", got.values, series(2*n, func(i int) float64 { return []func(int) float64{rise, wave}[i%2](i / 2) }), 0)
	saw := func(i int) float64 { return float64(i%100) / 8 }
	got = mustRead(t, source.Options{}, save(t, "b", "t,x\n"+lines(n, func(i int) string { return fmt.Sprint(i, ",", saw(i)) })))
	same(t, "values", got.values, series(n, saw), 0)
}

func TestAStepCounterShowsARestart(t *testing.T) {
	step := func(i int) int { return 500 + 10*(i-i/30*4) }
	got := mustRead(t, source.Options{Step: 0.5}, save(t, "a", "Time Step,x\n"+lines(50, func(i int) string { return fmt.Sprint(step(i), ",", wave(i)) })))
	same(t, "times", got.times, series(50, func(i int) float64 { return float64(step(i)-500) / 20 }), 0)
	again := mustRead(t, source.Options{Step: 0.5}, save(t, "b", "step,x\n"+lines(90, func(i int) string { return fmt.Sprint(1+i%30, ",", wave(i)) })))
	if fmt.Sprint(again.breaks) != "[30 60]" {
		t.Errorf("a counter that starts again makes new runs at %v", again.breaks)
	}
}
