package decode

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/cell"
)

// Options says what to read, and settles what a file leaves open. The zero
// value finds everything out. Messages name each field by the flag given here.
type Options struct {
	// Columns (--columns) are the channels, by name or by number from 1. The
	// default is every column that is a signal.
	Columns []string
	// Time (--time) is the time column, or "none" to use no column as time.
	Time string
	// TimeUnit (--time-unit) is the unit, such as ms, of a time column of numbers,
	// of Step, and of a step that a header states without one. Times are then in seconds.
	TimeUnit string
	// Where (--where) is COLUMN=VALUE, to use only the rows that have that value,
	// or "none" to use all even though they seem to be of several sources.
	Where string
	// Step (--dt, or the inverse of --rate) is the time between rows, or 0. It
	// overrides a step in a header. Times that agree with it are kept, so that
	// holes and restarts still show; times that do not are set aside with a note.
	Step float64
	// StepOptional accepts an input with neither times nor a step.
	StepOptional bool
	// From and To (--from, --to) bound the times used in each file, both ends
	// included. Each is empty, a number or a date.
	From, To string
	// Samples (--samples) ends the input after that many samples, unless 0.
	Samples int64
	// Join (--join) makes the files pieces of one run.
	Join bool
	// Beside (--beside) makes the files' channels observables of one run, row
	// beside row.
	Beside bool
	// Snapshots (--snapshots) makes each file one snapshot. A path may then be a
	// pattern or a folder, in which Follow looks for more.
	Snapshots bool
	// Complex (--complex) says that the channels are real and imaginary parts, in pairs.
	Complex bool
	// Unwrap (--unwrap) says that the channels are angles, whose jumps by a full turn are undone.
	Unwrap bool
	// Follow (--follow) waits for the last file to appear and to grow.
	Follow bool
	// Fresh (--fresh) follows whichever file is written from now on, and only its new rows.
	// A path may then be a pattern.
	Fresh bool
	// Missing (--missing) lists more numbers and words that mean no value. The
	// word "none" stops numbers such as -9999 from being taken as markers unasked.
	Missing []string

	// Lenient makes a broken line of a pipe, a device or a followed file a missing
	// sample, so that it does not end the feed.
	Lenient bool
	// Reuse lets Next overwrite the batch that it returned before, which is faster.
	Reuse bool

	// Format (--format) is table, jsonl, xlsx, wav, npy, npz, mat or raw.
	Format string
	// Delimiter (--delimiter) is comma, tab, semicolon, space or one character.
	Delimiter string
	// Decimal (--decimal) is point or comma.
	Decimal string
	// DateOrder (--date-order) is dmy, mdy or ymd.
	DateOrder string
	// Encoding (--encoding) names a character set, such as windows-1251.
	Encoding string
	// SkipLines (--skip-lines) is a number of lines to ignore at the top.
	SkipLines int
	// SkipBadLines (--skip-bad-lines) counts a broken line as a missing sample
	// in place of stopping at it.
	SkipBadLines bool
	// Sheet (--sheet) picks a workbook's sheet, by name or by number from 1.
	Sheet string
	// Variable (--variable) names the array in a .mat or .npz file.
	Variable string
	// RawType (--raw-type) is float32, float64, int16 or int32, little-endian.
	RawType string
	// RawChannels (--raw-channels) counts raw interleaved channels; 0 means 1, or 2 with Complex.
	RawChannels int
	// Layout (--layout) says whether an array's channels are its "columns" or
	// its "rows". The default takes the longer side as time. With more than two
	// axes time is the first, or for "rows" the last. A table's are its
	// "columns", or it is one "series" that runs on along the lines, or rows that
	// share a time are channels that take "turns".
	Layout string

	// Stdin is what the path "-" reads; nil means the process's own.
	Stdin io.Reader
	// Notify, if set, is told at once of what cannot wait for Info: that a
	// followed file is not there yet, or was replaced.
	Notify func(message string)
}

// Tell passes a message to Notify, if that is set.
func (o *Options) Tell(message string) {
	if o.Notify != nil {
		o.Notify(Printable(message))
	}
}

// IsMissing reports whether a field that is not a plain number means no value.
func (o *Options) IsMissing(text string) bool {
	return cell.IsMissing(text) || slices.ContainsFunc(o.Missing, func(word string) bool { return strings.EqualFold(word, text) })
}

// Check validates the options and brings their words to one spelling.
func (o *Request) Check(paths []string) error {
	unit, timed := cell.TimeUnit(o.TimeUnit)
	if timed {
		o.Step = unit.Of(o.Step)
	}
	switch {
	case len(paths) == 0:
		return Refuse("no input was named; give a file, or - for standard input")
	case o.Step < 0 || math.IsNaN(o.Step) || math.IsInf(o.Step, 0):
		return Refuse("--dt and --rate must be positive and finite")
	case o.Samples < 0:
		return Refuse("--samples must be positive")
	case o.SkipLines < 0:
		return Refuse("--skip-lines cannot be negative")
	case o.RawChannels < 0 || o.RawChannels > MaxColumns:
		return Refuse("--raw-channels must be between 1 and %d", MaxColumns)
	case o.TimeUnit != "" && !timed:
		return Refuse("--time-unit is %q, but must be a unit such as ns, us, ms, s, min, h, days or years", o.TimeUnit)
	case o.Where != "" && o.Where != "none" && !strings.Contains(o.Where, "="):
		return Refuse("--where is %q, but must be a column and a value, such as sensor=A", o.Where)
	case o.Join && o.Beside:
		return Refuse("--join puts files end to end and --beside side by side; give only one")
	case o.Snapshots && (o.Join || o.Beside):
		return Refuse("--snapshots makes one run of the files, so it takes neither --join nor --beside")
	case o.Unwrap && o.Complex:
		return Refuse("--unwrap is for angles and --complex for real and imaginary parts; give only one")
	}
	if at := slices.Index(paths, "-"); at >= 0 && slices.Contains(paths[at+1:], "-") {
		return Refuse("standard input (-) can be read only once")
	}
	for _, choice := range []struct {
		flag  string
		value *string
		words string
	}{
		{"--format", &o.Format, "table jsonl xlsx wav npy npz mat raw"},
		{"--decimal", &o.Decimal, "point comma"},
		{"--date-order", &o.DateOrder, "dmy mdy ymd"},
		{"--raw-type", &o.RawType, "float32 float64 int16 int32"},
		{"--layout", &o.Layout, "columns rows series turns"},
	} {
		word := strings.ToLower(*choice.value)
		if usual, ok := synonyms[word]; ok {
			word = usual
		}
		words := strings.Fields(choice.words)
		if word != "" && !slices.Contains(words, word) {
			return Refuse("%s is %q, but must be one of %s", choice.flag, *choice.value, strings.Join(words, ", "))
		}
		*choice.value = word
	}
	for _, word := range o.Missing {
		if number, ok := cell.ParseNumber(word); ok && number.IsPoint {
			o.MissingNumbers = append(o.MissingNumbers, number.Point)
		} else if ok {
			o.MissingNumbers = append(o.MissingNumbers, number.Comma)
		}
		o.NoMarkers = o.NoMarkers || word == "none"
	}
	var err error
	o.DelimiterByte, err = parseDelimiter(o.Delimiter)
	return err
}

var synonyms = map[string]string{
	"csv": "table", "tsv": "table", "text": "table", "json": "jsonl", "ndjson": "jsonl",
	".": "point", "dot": "point", ",": "comma", "f32": "float32", "f64": "float64",
}

// parseDelimiter reads the value of --delimiter.
func parseDelimiter(text string) (byte, error) {
	for delimiter, name := range DelimiterNames {
		if strings.EqualFold(text, name) {
			return delimiter, nil
		}
	}
	switch {
	case text == "":
		return 0, nil
	case text == `\t`:
		return '\t', nil
	case len(text) == 1 && !strings.ContainsAny(text, "0123456789.+-\"\r\n"):
		return text[0], nil
	}
	return 0, Refuse("--delimiter is %q, but must be comma, tab, semicolon, space or one character that is no part of a number", text)
}

// DelimiterNames are the words for the usual delimiters.
var DelimiterNames = map[byte]string{',': "comma", ';': "semicolon", '\t': "tab", ' ': "space", '|': "bar"}
