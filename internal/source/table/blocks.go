package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/column"
	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/timestamp"
)

// blockWords name a list of consecutive samples.
const blockWords = "samples waveform wave buffer block chunk pcm"

// longList is the length from which a list is more likely samples than channels.
const longList = 16

// A list is the columns that might be consecutive samples of one channel.
type list struct {
	name    string
	columns []*column.Column
}

// blocks spreads rows that each hold consecutive samples, under the time of the first.
type blocks struct {
	lists  []list
	length int     // of a usual block
	step   float64 // between its samples
	exact  bool    // the step was stated, and not estimated

	next   float64 // the time at which the next block should begin
	values []float64
	times  []float64 // of the samples in values, which are not yet delivered
}

// lists returns the JSON lists of the table that are longest, or else its signals as one list.
func (t *Table) lists() []list {
	signals := slices.DeleteFunc(slices.Clone(t.Columns), func(col *column.Column) bool { return col.Kind != column.Number })
	if !t.dialect.keyed || !t.Understood.Named {
		for len(signals) > 0 && isClockOrCounter(signals[0]) {
			signals = signals[1:]
		}
		if len(signals) < 2 {
			return nil
		}
		name := strings.TrimRight(signals[0].Written, "0123456789_.[] ")
		return []list{{cmp.Or(name, "samples"), signals}}
	}
	var lists []list
	places := map[string]int{}
	for _, col := range signals {
		name, index := cutIndex(col.Written)
		if index == 1 {
			places[name] = len(lists)
			lists = append(lists, list{name: name})
		}
		if at, ok := places[name]; ok && index == len(lists[at].columns)+1 {
			lists[at].columns = append(lists[at].columns, col)
		}
	}
	longest := 2
	for _, l := range lists {
		longest = max(longest, len(l.columns))
	}
	return slices.DeleteFunc(lists, func(l list) bool { return len(l.columns) < longest })
}

// cutIndex takes the first index out of a name such as samples.7.x, or returns 0 for it.
func cutIndex(name string) (string, int) {
	parts := strings.Split(name, ".")
	for i, part := range parts {
		if index, err := strconv.Atoi(part); err == nil && i > 0 {
			return strings.Join(slices.Delete(parts, i, i+1), "."), index
		}
	}
	return name, 0
}

func isClockOrCounter(col *column.Column) bool {
	if col.Time >= column.LikelyTime || col.Counter {
		return true
	}
	pace := column.PaceOf(col.Values)
	return pace.Steps > 1 && pace.Even
}

// flattened returns the first values of a list, row after row.
func (l list) flattened() []float64 {
	var values []float64
	for r := range l.columns[0].Values {
		for _, col := range l.columns {
			values = append(values, col.Values[r])
		}
	}
	return values
}

// lengths returns the mean and the least number of samples in the first rows.
func (l list) lengths(rows []*column.Row) (float64, int) {
	sum, least := 0, len(l.columns)
	for _, r := range rows {
		sum, least = sum+l.lengthIn(r), min(least, l.lengthIn(r))
	}
	return float64(sum) / float64(len(rows)), least
}

func (l list) lengthIn(r *column.Row) int {
	n := len(l.columns)
	for n > 0 && len(r.Cell(l.columns[n-1].Number-1)) == 0 {
		n--
	}
	return n
}

// statedInRows returns the step that a field such as rate gives in every record, or 0.
func (t *Table) statedInRows() float64 {
	for _, col := range t.Columns {
		if _, index := cutIndex(col.Written); index > 0 || col.Written == "" || col.Kind != column.Number || !col.Within(col.Values[0], col.Values[0]) {
			continue
		}
		name := col.Written[strings.LastIndexByte(col.Written, '.')+1:]
		if column.Among(strings.ToLower(name), "sr odr hz") {
			name = "rate"
		}
		stated := timestamp.ReadSettings([]column.Row{{Text: fmt.Appendf(nil, "%s = %g", name, col.Values[0])}}, '.')
		if step, ok := timestamp.FirstSetting(stated, timestamp.StatesStep); ok {
			col.Time = column.NotTime // fs is no time in femtoseconds
			return step.Value
		}
	}
	return 0
}

// rowClock returns the times that the rows would have as samples, or nil.
func (t *Table) rowClock(lists []list) *timestamp.Timeline {
	req := *t.Req
	req.Step, req.StepOptional, req.Like = 0, true, nil
	trial := column.Set{Req: &req, Rows: t.Rows, Understood: t.Understood}
	for _, col := range t.Columns {
		trial.Columns = append(trial.Columns, new(*col))
	}
	var asked []*column.Column
	for _, l := range lists {
		for _, col := range l.columns {
			asked = append(asked, trial.Columns[col.Number-1])
		}
	}
	clock, _ := timestamp.Find(&trial, nil, asked) // a fault is met again when the plan is made
	return clock
}

// findBlocks returns the blocks of a table whose rows hold them, or nil. The evidence is a
// rate that the stamps bear out, a name, lists of varying length, or values that run on.
func (t *Table) findBlocks() (*blocks, error) {
	t.Understood.Named = slices.ContainsFunc(t.Columns, func(col *column.Column) bool { return col.Written != "" })
	lists := t.lists()
	if len(lists) == 0 || t.Req.Layout == "columns" || t.Req.Complex || t.dialect.program != "" || len(t.filters) > 0 && t.Picker == 0 {
		return nil, nil
	}
	isAsked := func(l list) bool {
		return slices.ContainsFunc(t.Req.Columns, func(name string) bool { return strings.EqualFold(name, l.name) })
	}
	asked := slices.ContainsFunc(lists, isAsked) && (t.dialect.keyed || t.Req.Layout == "series")
	if asked {
		lists = slices.DeleteFunc(lists, func(l list) bool { return !isAsked(l) })
	} else if len(t.Req.Columns) > 0 && t.Req.Layout != "series" {
		return nil, nil
	}
	first := lists[0]
	width := len(first.columns)
	if !t.dialect.keyed && t.Req.Layout != "series" {
		return nil, t.checkChannels(first)
	}
	like := likenessOf(first.flattened(), width)
	if slices.ContainsFunc(lists, func(l list) bool { return column.MeaningOf(l.name, "").Time == column.SurelyTime }) {
		return nil, decode.Refuse("a record holds a list of times beside its lists of samples").At(t.Rows[0].Line).
			Advise("write one record a sample, or one time a record")
	}
	stated, _ := timestamp.FirstSetting(t.segment, timestamp.StatesStep)
	inRows := t.statedInRows()
	step, clock := cmp.Or(t.Req.Step, inRows, stated.Value), t.rowClock(lists)
	length, least := first.lengths(t.Rows)
	var period float64
	if clock != nil {
		period = clock.Advance()
	}
	holds := period / step // samples a row
	_, last := column.CutLastWord(first.name)
	switch named := t.Understood.Named && column.Among(last, blockWords); {
	case t.Req.Layout == "series" || math.Abs(holds/length-1) < 0.1:
	case math.Abs(holds-1) < 0.1 && like != oneSeries:
		return nil, nil
	case like == oneSeries || asked || named && (width > 4 || inRows > 0) || width >= longList && (inRows > 0 || 2*least > width && least < width):
	case width >= longList && step > 0 && t.Req.Message && len(t.Rows) < 3:
	case like == rowLocked && width > 3:
		return nil, runsOnAdvice(width).At(t.Rows[0].Line)
	default:
		if t.undecided = width > 4; t.undecided {
			t.Note("the %d numbers of each list were taken as channels; give --layout series if they are consecutive samples", width)
		}
		return nil, nil
	}
	t.Note("the %d numbers of each row's list were read as consecutive samples; --layout columns overrides that", width)
	b := &blocks{lists: lists, length: int(math.Round(length)), step: step, exact: step > 0, next: math.NaN()}
	return b, b.settleStep(clock, period/length, t.Req)
}

// checkChannels refuses a table's channels if they look like consecutive samples.
func (t *Table) checkChannels(l list) error {
	width := len(l.columns)
	if t.Understood.Named && width < 4 {
		return nil
	}
	switch like := likenessOf(l.flattened(), width); {
	case like == oneSeries:
		return runsOnAdvice(width).At(t.Rows[0].Line)
	case like == rowLocked && width > 3:
		t.Note("the %d channels go on from one line to the next as one signal would; give --layout series if they are consecutive samples", width)
	}
	return nil
}

// settleStep checks the step against what the stamps give, which is own, or takes that.
func (b *blocks) settleStep(clock *timestamp.Timeline, own float64, req *decode.Request) error {
	switch {
	case clock == nil:
	case b.step == 0 && own == 0:
		fault := decode.Refuse("one block does not show the step between its samples").Advise("give it with --dt or --rate")
		fault.Err = decode.ErrFewRows
		return fault
	case b.step == 0:
		b.step = own
	case !clock.InSeconds() && req.TimeUnit == "" && !(math.Abs(own/b.step-1) < 0.1):
		fault := decode.Refuse("the stamps have no unit, and do not advance by the length of a block").Advise("give their unit with --time-unit, or --time none")
		if own == 0 {
			fault.Err = decode.ErrFewRows
		}
		return fault
	case own > 0 && own < 0.9*b.step:
		return decode.Refuse("the stamps give %.4g samples per unit of time, and the stated rate is %.4g", 1/own, 1/b.step).
			Advise("give the right one with --rate, and --time none if the stamps are wrong")
	}
	return nil
}

// decideBlocks makes the plan, in which each place of each list is a channel, and then
// describes the table as the blocks make it.
func (t *Table) decideBlocks(b *blocks) error {
	if src, ok := t.src.(*jsonRows); ok && t.Understood.Named {
		t.reserve(b, src)
	}
	req, user := *t.Req, t.Req
	req.Columns, req.Like, req.Step, req.StepOptional = nil, nil, 0, true
	for _, l := range b.lists {
		for _, col := range l.columns {
			req.Columns, col.HasValues = append(req.Columns, "#"+strconv.Itoa(col.Number)), true
		}
	}
	t.Req = &req
	if err := t.Decide(nil); err != nil {
		return err
	}
	u := &t.Understood
	if u.Complex {
		return decode.Refuse("blocks of complex numbers cannot be read").Advise("write one sample a row")
	}
	if t.Clock == nil {
		if u.Step = b.step; b.step == 0 && !user.StepOptional {
			return decode.Refuse("the blocks have no times, and no step is stated").Advise("give the step between samples with --dt or --rate")
		}
	}
	u.Columns = slices.DeleteFunc(u.Columns, func(c decode.Column) bool { return slices.Contains(req.Columns, "#"+strconv.Itoa(c.Number)) })
	u.Channels, u.Largest = nil, nil
	for _, l := range b.lists {
		channel := decode.Column{Number: l.columns[0].Number, Name: l.name, Unit: l.columns[0].Unit, Role: decode.RoleSignal}
		u.Channels, u.Largest = append(u.Channels, channel), append(u.Largest, column.Largest(l.flattened()))
	}
	u.Columns, u.Chosen = append(u.Columns, u.Channels...), u.Channels
	u.Blocks = true
	u.Detail, t.blocks = fmt.Sprintf("blocks of %d samples", b.length), b
	return nil
}

// reserve adds columns for lists that are longer than any in the first rows.
func (t *Table) reserve(b *blocks, src *jsonRows) {
	width := len(b.lists[0].columns)
	extra := min(max(width/2, longList), (decode.MaxColumns-len(t.Columns))/len(b.lists))
	if len(t.Columns) != len(src.places) || t.Req.Message {
		return
	}
	for i := range b.lists {
		l := &b.lists[i]
		head, tail, _ := strings.Cut(l.columns[0].Written+".", ".1.")
		for index := width + 1; index <= width+extra; index++ {
			name := strings.TrimSuffix(fmt.Sprintf("%s.%d.%s", head, index, tail), ".")
			if _, taken := src.places[name]; taken {
				name = "." + name
			}
			col := column.New(1, []string{name}, nil)[0]
			col.Number, col.Values = len(t.Columns)+1, slices.Repeat([]float64{math.NaN()}, len(t.Rows))
			src.places[name] = len(t.Columns)
			t.Columns, l.columns = append(t.Columns, col), append(l.columns, col)
		}
	}
}

// readBlocks is Read for a table of blocks.
func (t *Table) readBlocks(limit int) (decode.Batch, error) {
	b := t.blocks
	var batch decode.Batch
	for patience := feed.Forever; t.err == nil && len(b.values) < limit*len(b.lists) && (!t.ready || len(b.values) == 0); {
		if len(b.values) > 0 {
			patience = 0
		}
		if !t.ready {
			err := t.advance(patience)
			if errors.Is(err, feed.ErrIdle) {
				break
			} else if err != nil {
				t.err = t.finish(err)
			}
		}
		if t.ready && (!t.breaks || len(b.values) == 0) {
			batch.NewRun, batch.SameClock = batch.NewRun || t.breaks, batch.SameClock || t.goesOn
			t.err = t.spread()
		}
	}
	n := min(limit, len(b.values)/len(b.lists))
	if n == 0 {
		return batch, t.err
	}
	batch.Values, b.values = slices.Clone(b.values[:n*len(b.lists)]), b.values[n*len(b.lists):]
	if t.Clock != nil {
		batch.Times, b.times = slices.Clone(b.times[:n]), b.times[n:]
	}
	return batch, nil
}

// spread turns the row that is ready into samples.
func (t *Table) spread() error {
	b := t.blocks
	places := len(b.lists[0].columns)
	if src, ok := t.src.(*jsonRows); ok && (src.extraPath == strconv.Itoa(len(t.Columns)+1) || isLongerList(src.extraPath, b.lists)) {
		return decode.Refuse("a block is longer than %d samples, and far longer than the first ones", places).At(t.row.Line).Advise("write blocks of one length")
	}
	for range t.holes * b.length * len(b.lists) {
		b.values = append(b.values, math.NaN())
	}
	n := b.lists[0].lengthIn(&t.row)
	for i := range n {
		for l := range b.lists {
			b.values = append(b.values, t.sample[l*places+i])
		}
	}
	if t.Clock != nil {
		b.date(t.time, n, t.breaks)
	}
	t.ready, t.breaks, t.goesOn, t.holes = false, false, false, 0
	return nil
}

func isLongerList(path string, lists []list) bool {
	name, index := cutIndex(path)
	return index > 0 && slices.ContainsFunc(lists, func(l list) bool { return l.name == name })
}

// date adds the times of a block's n samples. A stamp that is near the end of the block
// before only jitters: the samples follow on, at a step that leans toward it if it is a guess.
func (b *blocks) date(stamp float64, n int, newRun bool) {
	const lean = 0.05
	step, late := b.step, stamp-b.next
	switch {
	case newRun || !(math.Abs(late) < float64(b.length)*step/2) || math.Abs(late) < 1e-3*step:
		b.next = stamp
	case !b.exact:
		step += lean * late / float64(max(n, b.length))
	}
	for i := range n {
		b.times = append(b.times, b.next+float64(i)*step)
	}
	b.next += float64(n) * step
}
