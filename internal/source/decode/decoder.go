// Package decode is the contract between a file format and the reader: the options that go
// in, and the description, batches and errors that come out.
package decode

import (
	"errors"
	"io"
	"time"

	"github.com/koopstream/koopstream/internal/source/feed"
)

// Request is what is asked of one file.
type Request struct {
	Options
	Like     *Understanding // the first file, whose channels a later one must have
	Growing  bool           // the file is followed
	Stale    *feed.Stale    // what a followed file held before this run, to be left out
	Live     bool           // it is a live feed, and Lenient
	Snapshot bool           // the whole file is one snapshot, and a table's rows are its points
	Message  bool           // it is a piece of a feed: it has no footer, and may have no values

	DelimiterByte  byte      // Options.Delimiter as a character, or 0
	MissingNumbers []float64 // the numbers among Options.Missing
	NoMarkers      bool      // numbers such as -9999 are data
}

// Understanding is what the start of a file showed.
type Understanding struct {
	Info
	Named      bool // the columns have names of their own
	TimeColumn int  // the number of the one column that holds the time, or 0
	HasRuns    bool // a column says which run a row belongs to
	Doubtful   bool // day and month could not be told apart
	Backward   bool // the newest row comes first
	Blocks     bool // each row holds consecutive samples, under the time of the first
	DateOrder  string
	Chosen     []Column  // the columns that the channels come from; a complex one gives two
	Largest    []float64 // the size of each channel's largest value in the first rows
}

// ErrNonePicked is wrapped by the error for a table in which no row satisfies Options.Where.
var ErrNonePicked = errors.New("no row was picked")

// ErrFewRows is wrapped by an error that more rows may put right.
var ErrFewRows = errors.New("too few rows to tell")

// Decoder reads one format.
type Decoder interface {
	// Read returns between 1 and limit samples or an error, never both.
	Read(limit int) (Batch, error)
	Understanding() *Understanding
	Notes() []string
}

// File is a file as a decoder is given it.
type File struct {
	Bytes *feed.Buffer
	// Seekable returns the bytes from offset on, for a format that is not laid out in the order of time.
	Seekable func(offset int64) (*io.SectionReader, error)
	// Spool copies r to a temporary file, which lasts as long as this one is open.
	Spool func(r io.Reader) (*io.SectionReader, error)
}

// The first rows, from which a layout is decided, end at whichever limit comes
// first. A file always gives the same ones; only a source that makes its reader
// wait is judged on fewer.
const (
	WindowRows  = 1024
	WindowLines = 16 * WindowRows // comments and empty lines included
	WindowBytes = 1 << 20         // once there are enough rows to judge by
	WindowLimit = 8 << 20
	WindowWait  = 250 * time.Millisecond
)

// EnoughRows is how many rows it takes to judge a column by its behaviour.
const EnoughRows = 20

// MaxNotes bounds the notes of a long list of files, or of one often replaced.
const MaxNotes = 100

// IsFinite reports whether value is neither NaN nor infinite.
func IsFinite(value float64) bool { return value-value == 0 }
