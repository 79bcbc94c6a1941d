package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// inspection is what the reader and a session's clock make of an input, and is
// the JSON of inspect.
type inspection struct {
	Format     string         `json:"format"`
	Dialect    string         `json:"dialect"`
	Columns    []string       `json:"columns"`
	AllColumns []columnReport `json:"all_columns"`
	Dimensions []int          `json:"dimensions,omitempty"`
	Complex    bool           `json:"complex,omitempty"`
	TimeColumn string         `json:"time_column"`
	TimeUnit   string         `json:"time_unit"`
	Dated      bool           `json:"dated"`
	Step       float64        `json:"dt"`
	StartTime  float64        `json:"start_time"`
	EndTime    float64        `json:"end_time"`
	Received   int64          `json:"received"`
	Samples    int64          `json:"samples"`
	Missing    int64          `json:"missing"`
	Skipped    int64          `json:"skipped"`
	Gaps       int64          `json:"gaps"`
	Bridged    int64          `json:"bridged"`
	Runs       int64          `json:"runs"`
	Resampled  bool           `json:"resampled"`
	Warnings   []string       `json:"warnings"`
}

// columnReport describes a column. Only a channel has a range.
type columnReport struct {
	Number  int      `json:"number"`
	Name    string   `json:"name"`
	Unit    string   `json:"unit"`
	Role    string   `json:"role"`
	Channel bool     `json:"channel"`
	Min     *float64 `json:"min"`
	Max     *float64 `json:"max"`
}

func (a *app) inspect() *cobra.Command {
	var in inputFlags
	var json bool
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Show what is read from files: columns, step, samples and gaps",
		Example: `  koopstream inspect forces.dat
  koopstream inspect part1.dat part2.dat --join --columns 3 --json`,
		Args: needFiles,
	}
	addJSON(cmd, &json)
	in.add(cmd, false)
	cmd.RunE = a.run(func(ctx context.Context, paths []string) error {
		opts := in.options()
		opts.StepOptional = true
		files, err := a.open(ctx, paths, opts)
		if err != nil {
			return err
		}
		defer files.close()
		report, err := a.examine(ctx, files)
		if err != nil {
			return err
		}
		files.sayNotes()
		defer a.warn(report.Warnings)
		if json {
			report.Warnings = append(append([]string{}, files.Info().Notes...), report.Warnings...)
			return render.JSON(a.console, report)
		}
		return a.console.Print(report.lines(a.console.Cells())...)
	})
	return cmd
}

// examine reads the whole input through a clock like a session's.
func (a *app) examine(ctx context.Context, in *input) (*inspection, error) {
	info := in.Info()
	stepless := !info.HasTimes && info.Step == 0
	config := resample.Config{Names: info.Names()}
	unlisted := info.Channels == nil
	if unlisted {
		config.Names = []string{"field"}
	}
	if stepless {
		config.Step = 1 // to count samples and gaps; it is not reported
	} else if !info.HasTimes {
		config.Step, config.Start = info.Step, info.Start
	}
	timer, channels := resample.New(config), len(config.Names)
	low, high := slices.Repeat([]float64{math.Inf(1)}, channels), slices.Repeat([]float64{math.Inf(-1)}, channels)
	first, last := math.Inf(1), math.Inf(-1)
	var read atomic.Uint64
	defer a.showProgress(func() string { return progressLine(in, read.Load()) })()
	for {
		batch, err := in.Next(max(batchValues/info.Width(), 1))
		if errors.Is(err, io.EOF) {
			break
		} else if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		if unlisted {
			batch.Values = presence(batch.Values, info.Width())
		}
		for sample := range slices.Chunk(batch.Values, channels) {
			for c, v := range sample {
				if math.Abs(v) <= resample.MaxValue {
					low[c], high[c] = min(low[c], v), max(high[c], v)
				}
			}
		}
		samples := len(batch.Values) / channels
		times := batch.Times
		if times == nil {
			times = []float64{batch.Start, batch.Start + float64(samples-1)*info.Step}
		}
		first, last = min(first, slices.Min(times)), max(last, slices.Max(times))
		timer.Push(batch.Values, batch.Times, batch.NewRun, discard{})
		read.Add(uint64(samples))
	}
	timer.Flush(discard{})

	info, counts := in.Info(), timer.Counts()
	report := &inspection{
		Format: info.Format, Dialect: info.Detail, Columns: info.Names(), AllColumns: describeColumns(info, low, high),
		Dimensions: info.Dims, Complex: info.Complex,
		TimeColumn: info.Time, TimeUnit: timeUnit(info), Dated: info.Dated,
		Received: counts.Received, Samples: counts.Received - counts.Missing - counts.Skipped,
		Missing: counts.Missing, Skipped: counts.Skipped, Gaps: counts.Gaps, Bridged: counts.Bridged,
		Runs: counts.Runs, Resampled: counts.Resampled, Warnings: timer.Warnings(),
	}
	if stepless {
		report.Warnings = append(report.Warnings, "the input has no times and states no step; the other commands need --dt, --rate or --time")
	} else if first <= last {
		report.Step, report.StartTime, report.EndTime = timer.Step(), first, last
	}
	return report, nil
}

// presence returns one value a snapshot: NaN if it has no other, or else 0.
func presence(values []float64, width int) []float64 {
	var present []float64
	for snapshot := range slices.Chunk(values, width) {
		if slices.ContainsFunc(snapshot, func(v float64) bool { return !math.IsNaN(v) }) {
			present = append(present, 0)
		} else {
			present = append(present, math.NaN())
		}
	}
	return present
}

// discard is a resample.Sink that keeps nothing.
type discard struct{}

func (discard) Start(float64)      {}
func (discard) Append([][]float64) {}
func (discard) Break(int64)        {}

func describeColumns(info source.Info, low, high []float64) []columnReport {
	channelOf := make(map[string]int, len(info.Channels))
	for c, channel := range info.Channels {
		channelOf[channel.Name] = c
		if name, ok := strings.CutSuffix(channel.Name, decode.RealSuffix); ok && info.Complex {
			channelOf[name] = c
		}
	}
	reports := make([]columnReport, len(info.Columns))
	for i, column := range info.Columns {
		c, used := channelOf[column.Name]
		reports[i] = columnReport{Number: column.Number, Name: column.Name, Unit: column.Unit, Role: string(column.Role), Channel: used}
		if used && low[c] <= high[c] {
			reports[i].Min, reports[i].Max = &low[c], &high[c]
		}
	}
	return reports
}

func (r *inspection) lines(cells int) []string {
	var lines []string
	fact := func(name, text string) {
		for _, line := range render.Wrap(text, max(cells-9, 0)) {
			lines, name = append(lines, fmt.Sprintf("%-9s%s", name, line)), ""
		}
	}
	if r.Dialect == "" {
		fact("format", r.Format)
	} else {
		fact("format", r.Format+": "+r.Dialect)
	}
	if r.Step > 0 {
		span := render.Span(r.StartTime, r.EndTime, r.Step, r.TimeUnit, r.Dated)
		if r.TimeColumn != "" {
			span += ", from " + strconv.Quote(r.TimeColumn)
		}
		fact("time", span)
		fact("step", render.Timed(r.Step, r.TimeUnit))
	} else {
		fact("step", "unknown")
	}
	fact("samples", fmt.Sprintf("%s usable of %s", render.Count(uint64(r.Samples)), render.Count(uint64(r.Received))))
	fact("gaps", render.Count(uint64(r.Gaps)))
	fact("runs", render.Count(uint64(r.Runs)))
	if r.Complex {
		fact("values", "complex")
	}
	if r.Dimensions != nil {
		return lines
	}

	column := func(cell func(columnReport) string) []string { return render.Cells(r.AllColumns, cell) }
	bound := func(x *float64) string {
		if x == nil {
			return ""
		}
		return render.Short(*x)
	}
	return append(append(lines, ""), render.Table([]render.Column{
		{Title: "column", Cells: column(func(c columnReport) string { return strconv.Itoa(c.Number) })},
		{Title: "name", Left: true, Cells: column(func(c columnReport) string { return c.Name })},
		{Title: "unit", Left: true, Spare: 1, Cells: column(func(c columnReport) string { return c.Unit })},
		{Title: "taken as", Left: true, Cells: column(func(c columnReport) string {
			switch {
			case c.Channel:
				return "channel"
			case c.Role == string(source.RoleSignal):
				return "signal, not picked"
			default:
				return c.Role
			}
		})},
		{Title: "min", Cells: column(func(c columnReport) string { return bound(c.Min) })},
		{Title: "max", Cells: column(func(c columnReport) string { return bound(c.Max) })},
	}, cells)...)
}
