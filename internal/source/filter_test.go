package source_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

func TestSourcesThatTakeTurns(t *testing.T) {
	const n = 700
	for name, c := range map[string]struct{ head, row, where string }{
		"shared times":   {"t,probe,x\n", "%[1]d,A,%[2]v\n%[1]d,B,%[3]v", "probe=b"},
		"own times":      {"t,sensor,x\n", "%[1]d,A,%[2]v\n%[1]d.3,B,%[3]v", "Sensor=B"},
		"numbered":       {"", "%[1]d.5 1 %[2]v\n%[1]d.5 2 %[3]v", "2=2"},
		"OpenFOAM":       {"# Time \tfield \tmax\n", "%[1]d\tp\t%[2]v\n%[1]d\tmag(U)\t%[3]v", "field=mag(U)"},
		"with own names": {"", `{"t":%[1]d,"topic":"a","x":%[2]v}` + "\n" + `{"t":%[1]d,"topic":"b","y":%[3]v}`, "topic=b"},
	} {
		t.Run(name, func(t *testing.T) {
			path := save(t, "a", c.head+lines(n, func(i int) string { return fmt.Sprintf(c.row, i, wave(i), swell(i)) }))
			_, err := read(t, source.Options{Time: "1"}, path)
			refused(t, err, 1+strings.Count(c.head, "\n"), "2 sources", "--where")
			got := mustRead(t, source.Options{Time: "1", Where: c.where}, path)
			same(t, "values", got.values, series(n, swell), 0)
			evenSteps(t, got, n, 1)
			_, err = read(t, source.Options{Time: "1", Where: c.where + "z"}, path)
			refused(t, err, 0, "no row has", "--where")
		})
	}
}

func TestLabelsThatAreNotSources(t *testing.T) {
	start := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	days := "date,name,x\n" + lines(70, func(i int) string { return fmt.Sprint(start.AddDate(0, 0, i).Format("2006-01-02,Mon,"), wave(i)) })
	same(t, "values", mustRead(t, source.Options{}, save(t, "a", days)).values, series(70, wave), 0)
	turns := "t,sensor,x\n" + lines(70, func(i int) string { return fmt.Sprintf("%d,%c,%v", i, 'A'+i%2, wave(i)) })
	same(t, "values", mustRead(t, source.Options{Where: "none"}, save(t, "b", turns)).values, series(70, wave), 0)
}

func TestOneSeriesAlongTheLines(t *testing.T) {
	const n = 1502
	slow := func(i int) float64 { return math.Round(1e4*math.Cos(0.05*float64(i))) / 1e4 }
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "%12.4E%s", slow(i), []string{4: "\n"}[i%5])
	}
	got := mustRead(t, source.Options{}, save(t, "a", "RECORD 7, 5/19/1940\nNPTS=   1502, DT=   .0100 SEC\n"+text.String()))
	if same(t, "values", got.values, series(n, slow), 0); got.Step != 0.01 {
		t.Errorf("step %v", got.Step)
	}
	bare := save(t, "b", text.String())
	_, err := read(t, source.Options{Step: 1}, bare)
	refused(t, err, 1, "--layout series")
	same(t, "values", mustRead(t, source.Options{Step: 1, Layout: "series"}, bare).values, series(n, slow), 0)
	if got := mustRead(t, source.Options{Step: 1, Layout: "columns"}, bare); len(got.Channels) != 5 {
		t.Errorf("channels %q", got.Names())
	}
	line := save(t, "c", strings.Join(strings.Fields(text.String()), ","))
	same(t, "values", mustRead(t, source.Options{Step: 1, Layout: "series"}, line).values, series(n, slow), 0)
}

func TestSetsOfGraceAreRuns(t *testing.T) {
	set := lines(30, func(i int) string { return fmt.Sprint(i, " ", wave(i)) }) + "&\n"
	if got := mustRead(t, source.Options{}, save(t, "a.xvg", "@ xaxis label \"Time (ps)\"\n"+set+set)); fmt.Sprint(got.breaks) != "[30]" || len(got.Notes) > 0 {
		t.Errorf("new runs at %v, notes %q", got.breaks, got.Notes)
	}
}

func TestTheIterationsOfASteadyRunAreSamples(t *testing.T) {
	text := "Time_Iter,Outer_Iter,Inner_Iter,CL\n" + lines(50, func(i int) string { return fmt.Sprint("0,0,", i, ",", wave(i)) })
	same(t, "values", mustRead(t, source.Options{Step: 1}, save(t, "a", text)).values, series(50, wave), 0)
}
