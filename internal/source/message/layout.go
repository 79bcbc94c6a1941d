package message

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// A Layout is what all the messages of a feed have in common.
type Layout struct {
	// Options are the user's.
	Options decode.Options
	// Channels are the names of the values of a sample.
	Channels []string
	// Timed says that samples have times, and Seconds that those are in seconds.
	Timed, Seconds bool
	// Step is the time between samples that have no times, if it is known.
	Step float64

	// first is what the feed's first messages showed, unless only its session is known.
	first *decode.Understanding
}

// stepSlack is by how much, relatively, the times of a few rows may miss a step that is given too.
const stepSlack = 0.2

// Learn reads the first message of a feed, or several joined, and returns the layout
// that it shows.
func Learn(ctx context.Context, data []byte, opts decode.Options) (*Layout, *Samples, error) {
	d, err := openTimed(ctx, data, opts)
	if errors.Is(err, errNoTimes) || err == nil && opts.Step > 0 && d.Understanding().Coarse {
		d, err = openStepped(ctx, data, opts)
	}
	if err != nil {
		return nil, nil, err
	}
	s, err := drain(ctx, d, len(data))
	if err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(checkDates(s), checkStep(s, opts), checkRows(s, opts)); err != nil {
		return nil, nil, err
	}
	first := s.Understanding
	return &Layout{Options: opts, Channels: s.Names(), Timed: s.HasTimes, Seconds: s.Seconds, Step: s.Step, first: &first}, s, nil
}

// openStepped opens a message whose step is given or stated. Times that are made
// of a step and a counter are left out, as one row cannot show the counter's stride.
func openStepped(ctx context.Context, data []byte, opts decode.Options) (decode.Decoder, error) {
	d, err := open(ctx, data, opts)
	if err != nil || !d.Understanding().HasTimes {
		return d, err
	}
	opts.Time = "none"
	return open(ctx, data, opts)
}

var errNoTimes = decode.Refuse("it has no times, but the session's samples have").
	Advise("name their column with --time, or feed another session")

// openTimed opens a message that has times of its own. A step would have them
// rescaled by the pace of a few rows, so it is used only to spread a block of samples.
func openTimed(ctx context.Context, data []byte, opts decode.Options) (decode.Decoder, error) {
	opts.StepOptional = true
	d, err := open(ctx, data, opts)
	if opts.Step > 0 && (err != nil || !d.Understanding().Blocks) {
		opts.Step = 0
		if own, fault := open(ctx, data, opts); fault == nil {
			d, err = own, nil
		}
	}
	if err == nil && !d.Understanding().HasTimes {
		return nil, errNoTimes
	}
	return d, err
}

func checkDates(s *Samples) error {
	if s.Doubtful {
		return decode.Refuse("day and month cannot be told apart").Advise("give --date-order")
	}
	return nil
}

// checkRows refuses wide rows without names, if they are too few to show whether each
// is one sample or a block of them.
func checkRows(s *Samples, opts decode.Options) error {
	const wide = 10
	if s.Named || len(s.Channels) < wide || s.Len() >= decode.EnoughRows || opts.Layout != "" || len(opts.Columns) > 0 || isRaw(opts) {
		return nil
	}
	return decode.Refuse("a row of %d numbers could be one sample or as many", len(s.Channels)).
		Advise("give --layout series if they are consecutive samples, or --layout columns if they are channels")
}

// checkStep refuses times that contradict a step that is given too.
func checkStep(s *Samples, opts decode.Options) error {
	req := decode.Request{Options: opts}
	if len(s.Times) < 3 || opts.Step == 0 || req.Check([]string{"-"}) != nil {
		return nil
	}
	steps := make([]float64, min(len(s.Times), decode.WindowRows)-1)
	for i := range steps {
		steps[i] = s.Times[i+1] - s.Times[i]
	}
	slices.Sort(steps)
	if usual := steps[len(steps)/2]; math.Abs(usual-req.Step) > stepSlack*req.Step {
		return decode.Refuse("%s advances by about %.4g, but the step given is %.4g", s.Time, usual, req.Step).
			Advise("leave out --rate and --dt, and state the unit with --time-unit; or give --time none")
	}
	return nil
}

// Read returns the samples of a message, which may be none.
func (l *Layout) Read(ctx context.Context, data []byte) (*Samples, error) {
	if IsEmpty(data, l.Options) {
		return new(Samples), nil
	}
	opts := l.pinned()
	d, err := l.open(ctx, data, opts)
	var s *Samples
	if err == nil {
		s, err = drain(ctx, d, len(data))
	}
	if errors.Is(err, decode.ErrNonePicked) {
		return new(Samples), nil
	} else if err != nil {
		return nil, err
	}
	if l.Timed && l.Seconds && !s.Seconds && !s.Named && l.first == nil && !isPlaceName(l.Channels[0]) {
		return nil, decode.Refuse("with no header, the unit of its times is not known").Advise("send the header each time, or give --time-unit")
	}
	return s, checkDates(s)
}

// pinned returns the options with all that a short message might otherwise guess anew.
func (l *Layout) pinned() decode.Options {
	opts := l.Options
	switch {
	case !l.Timed:
		opts.Time, opts.StepOptional = "none", true
	case !l.Seconds:
		opts.TimeUnit = cmp.Or(opts.TimeUnit, "s") // as they stand, however large they grow
	}
	if l.first != nil {
		opts.DateOrder = cmp.Or(opts.DateOrder, l.first.DateOrder)
	}
	return opts
}

// open finds the layout's columns in a message: by their names, as the reader would
// choose them, or by their places where it has no names.
func (l *Layout) open(ctx context.Context, data []byte, opts decode.Options) (decode.Decoder, error) {
	named := opts
	if len(opts.Columns) == 0 {
		named.Columns = l.columns()
	}
	if l.Timed && l.first != nil {
		name, _, _ := strings.Cut(l.first.Time, " + ")
		named.Time = cmp.Or(opts.Time, name)
	}
	d, fault := l.try(ctx, data, named)
	if fault == nil || errors.Is(fault, ErrTooLarge) {
		return d, fault
	}
	d, err := l.try(ctx, data, opts)
	if err == nil {
		return d, nil
	}

	// What columns there are shows best with no clock asked for.
	survey := opts
	survey.Time, survey.StepOptional, survey.Columns = "none", true, nil
	d, err = open(ctx, data, survey)
	if err != nil {
		return nil, fault
	}
	placed, err := l.place(d.Understanding(), named)
	if err != nil {
		return nil, err
	}
	d, err = l.try(ctx, data, placed)
	if err != nil {
		return nil, fault
	}
	return d, nil
}

// columns returns the names of the columns that the channels come from.
func (l *Layout) columns() []string {
	if l.first == nil {
		return l.Channels
	}
	return decode.Info{Channels: l.first.Chosen}.Names()
}

// try opens a message, and checks that it has the layout's channels and clock.
func (l *Layout) try(ctx context.Context, data []byte, opts decode.Options) (decode.Decoder, error) {
	opener := open
	if l.Timed {
		opener = openTimed
	}
	d, err := opener(ctx, data, opts)
	if err != nil {
		return nil, err
	}
	u := d.Understanding()
	placed := !u.Named && len(opts.Columns) > 0 && len(u.Channels) == len(l.Channels)
	if !placed && !slices.EqualFunc(u.Names(), l.Channels, strings.EqualFold) {
		return nil, decode.Refuse("its channels are %s, but the session's are %s", listing(u.Names()), listing(l.Channels)).
			Advise("choose them with --columns, or feed another session")
	}
	if !u.Named {
		return d, l.checkWidth(u)
	}
	return d, nil
}

// checkWidth refuses rows without names whose fields may not be where the layout has them.
func (l *Layout) checkWidth(u *decode.Understanding) error {
	width := len(u.Columns)
	if l.first != nil && width != len(l.first.Columns) {
		return wrongWidth(width, len(l.first.Columns))
	}
	last := u.Channels[len(u.Channels)-1].Number
	if l.first == nil && len(l.Options.Columns) == 0 && slices.ContainsFunc(u.Columns[last:], func(c decode.Column) bool { return c.Role == decode.RoleSignal }) {
		return wrongWidth(width, last)
	}
	return nil
}

func wrongWidth(width, wanted int) error {
	return decode.Refuse("a row has %s and no names, where the session takes %d", decode.Plural(int64(width), "field"), wanted).
		Advise("choose among them with --columns, or give --layout series if they are consecutive samples")
}

// place returns options that name the columns of a message by their places: the time
// comes first, or is the one column that is no channel.
func (l *Layout) place(u *decode.Understanding, opts decode.Options) (decode.Options, error) {
	if !u.Named && len(l.Options.Columns) == 0 && !isPlaceName(l.Channels[0]) {
		opts.Columns = nil
		if l.first != nil {
			for _, column := range l.first.Chosen {
				opts.Columns = append(opts.Columns, place(column.Number))
			}
			if l.Timed {
				opts.Time = place(max(l.first.TimeColumn, 1))
			}
			return opts, nil
		}
		clocks := 0
		if l.Timed {
			clocks = 1
			opts.Time = cmp.Or(opts.Time, place(1))
		}
		if len(u.Columns) != clocks+len(l.Channels) {
			return opts, wrongWidth(len(u.Columns), clocks+len(l.Channels))
		}
		for _, column := range u.Columns {
			if !l.Timed || strings.TrimPrefix(opts.Time, "#") != strconv.Itoa(column.Number) {
				opts.Columns = append(opts.Columns, place(column.Number))
			}
		}
		return opts, nil
	}
	others := slices.DeleteFunc(slices.Clone(u.Columns), func(c decode.Column) bool {
		return c.Role == decode.RoleText || slices.ContainsFunc(l.Channels, func(name string) bool { return strings.EqualFold(name, c.Name) })
	})
	if l.Timed && opts.Time == "" && len(others) == 1 {
		opts.Time = place(others[0].Number)
	}
	return opts, nil
}

func place(number int) string { return "#" + strconv.Itoa(number) }

// isPlaceName reports whether a name is what the reader calls a column that has none.
func isPlaceName(name string) bool {
	number, ok := strings.CutPrefix(name, "column ")
	_, err := strconv.Atoi(number)
	return ok && err == nil
}

func listing(names []string) string {
	const most = 8
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, decode.Quote([]byte(name)))
	}
	if len(names) > most {
		quoted = append(quoted, "and "+strconv.Itoa(len(names)-most)+" more")
	}
	return strings.Join(quoted, ", ")
}
