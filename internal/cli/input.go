package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/koopstream/koopstream/internal/source"
)

// inputFlags are the flags that say what to read, and how.
type inputFlags struct {
	source.Options
	step, rate, pace number
	samples          count[int64]
}

// add adds the flags; those for a feed that takes its time only if live is set.
func (f *inputFlags) add(cmd *cobra.Command, live bool) {
	section(cmd.Flags(), sectionInput, func(set *pflag.FlagSet) {
		set.VarP((*names)(&f.Columns), "columns", "c", "channels, by name or by number from 1 (default every signal)")
		set.StringVar(&f.Time, "time", "", "the time column `COL`, when it is not found by itself; or none")
		set.Var(&f.step, "dt", "the time between samples, where the input has no times")
		set.Var(&f.rate, "rate", "the samples per unit of time, in place of --dt")
		set.StringVar(&f.TimeUnit, "time-unit", "", "the `UNIT` of bare times, --dt and --rate, such as s or ms; gives results in Hz")
		set.StringVar(&f.From, "from", "", "use samples from the time or date `T`")
		set.StringVar(&f.To, "to", "", "use samples up to the time or date `T`")
		set.Var(&f.samples, "samples", "use the first N samples")
		set.StringVar(&f.Where, "where", "", "use only the rows in which `COL=VALUE`, as where sensors take turns")
		set.BoolVar(&f.Join, "join", false, "the files are pieces of one run, as after a solver restart")
		set.BoolVar(&f.Beside, "beside", false, "the files are observables side by side, row for row")
		set.BoolVar(&f.Snapshots, "snapshots", false, "each file is one snapshot of a field; a quoted pattern can be followed")
		set.StringVar(&f.Variable, "variable", "", "the array `NAME` in a .mat or .npz file")
		set.BoolVar(&f.Complex, "complex", false, "the columns are real and imaginary parts, in pairs")
		set.BoolVar(&f.Unwrap, "unwrap", false, "the channels are angles that wrap, in degrees or radians")
		if live {
			set.BoolVarP(&f.Follow, "follow", "f", false, "keep reading as the last file grows")
			set.BoolVar(&f.Fresh, "fresh", false, "follow only what is written from now on, to any file that the names or patterns match")
			set.Var(&f.pace, "pace", "replay at X samples a second")
		}
		set.Var((*names)(&f.Missing), "missing", "more numbers and words that mean no value; none keeps -9999 and its like")
	})
	section(cmd.Flags(), sectionFormat, func(set *pflag.FlagSet) {
		set.StringVar(&f.Format, "format", "", "the `KIND` of file: table, jsonl, xlsx, wav, npy, npz, mat or raw")
		set.StringVar(&f.Delimiter, "delimiter", "", "comma, tab, semicolon, space or one character `C`")
		set.StringVar(&f.Decimal, "decimal", "", "the decimal `MARK`: point or comma")
		set.StringVar(&f.DateOrder, "date-order", "", "the `ORDER` of dates: dmy, mdy or ymd")
		set.StringVar(&f.Encoding, "encoding", "", "the character set's `NAME`, such as windows-1251")
		set.IntVar(&f.SkipLines, "skip-lines", 0, "ignore the first `N` lines")
		set.BoolVar(&f.SkipBadLines, "skip-bad-lines", false, "count a broken line as a missing sample")
		set.StringVar(&f.Sheet, "sheet", "", "a workbook's `SHEET`, by name or by number from 1")
		set.StringVar(&f.RawType, "raw-type", "", "raw little-endian `TYPE`: float32, float64, int16 or int32")
		set.IntVar(&f.RawChannels, "raw-channels", 0, "`N` raw channels, interleaved")
		set.StringVar(&f.Layout, "layout", "", "the `WAY` that channels lie: columns, rows, turns, or series for one that runs along the lines")
	})
	cmd.MarkFlagsMutuallyExclusive("dt", "rate")
	offer(cmd, "format", "table", "jsonl", "xlsx", "wav", "npy", "npz", "mat", "raw")
	offer(cmd, "delimiter", "comma", "tab", "semicolon", "space")
	offer(cmd, "decimal", "point", "comma")
	offer(cmd, "date-order", "dmy", "mdy", "ymd")
	offer(cmd, "raw-type", "float32", "float64", "int16", "int32")
	offer(cmd, "layout", "columns", "rows", "series", "turns")
	offer(cmd, "time-unit", "ns", "us", "ms", "s", "min", "h", "days", "years")
}

func (f *inputFlags) options() source.Options {
	f.Follow = f.Follow || f.Fresh
	opts := f.Options
	opts.Step, opts.Samples = f.step.get(), f.samples.value
	if rate := f.rate.get(); rate > 0 {
		opts.Step = 1 / rate
	}
	return opts
}

func needFiles(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("name a file to read, or - for standard input")
	}
	return nil
}

// reader is a source of samples: a source.Reader, or a built-in system.
type reader interface {
	Info() source.Info
	Next(max int) (source.Batch, error)
	Progress() (done, total int64)
	Close() error
}

// input is an open reader whose notes reach the user.
type input struct {
	reader
	app   *app
	name  string
	stop  context.CancelFunc // ends a wait for more samples
	noted map[string]bool
}

func (a *app) open(ctx context.Context, paths []string, opts source.Options) (*input, error) {
	if namesTopic(paths) {
		return nil, unusable("only stream reads a topic; feed a session with it, and give --session here")
	}
	ctx, stop := context.WithCancel(ctx)
	opts.Stdin, opts.Reuse, opts.Lenient = a.Stdin, true, true
	opts.Notify = func(message string) { a.console.Say("%s", message) }
	files, err := source.Open(ctx, paths, opts)
	if err != nil {
		stop()
		return nil, err
	}
	in := &input{reader: files, app: a, name: nameOf(paths), stop: stop, noted: map[string]bool{}}
	in.sayNotes()
	return in, nil
}

// sayNotes prints the reader's notes that are new.
func (in *input) sayNotes() {
	for _, note := range in.Info().Notes {
		if !in.noted[note] {
			in.noted[note] = true
			in.app.console.Say("note: %s", note)
		}
	}
}

func (in *input) close() {
	in.stop()
	_ = in.Close()
}

// nameOf names files in a few words.
func nameOf(paths []string) string {
	name := filepath.Base(paths[0])
	if paths[0] == "-" {
		name = "standard input"
	}
	if len(paths) > 1 {
		name += fmt.Sprintf(" and %d more", len(paths)-1)
	}
	return name
}
