package decode

import (
	"fmt"
	"strings"
)

// The limits. Input past one is refused as soon as it is met.
const (
	// MaxLine is the length of the longest line, in bytes.
	MaxLine = 1 << 20
	// MaxColumns is the largest number of columns.
	MaxColumns = 16384
	// MaxListed is the most values a sample for which an array's channels are listed.
	MaxListed = 4096
	// MaxPoints is the largest number of points in a snapshot.
	MaxPoints = 2_000_000
)

// Role is what a column was taken to be.
type Role string

// The roles. Only signals are channels by default.
const (
	RoleSignal     Role = "signal"
	RoleTime       Role = "time"
	RoleDatePart   Role = "date part"
	RoleCounter    Role = "counter"
	RoleFlag       Role = "flag"
	RoleCoordinate Role = "coordinate"
	RoleText       Role = "text"
	RoleEmpty      Role = "empty"
)

// Column describes one column of the input.
type Column struct {
	Number int    // from 1
	Name   string // as in the header, or "column N"; unique, and free of control characters
	Unit   string // as stated, if it is
	Role   Role
}

// Info is what was understood of the input. Of several files it describes the
// first, or with Options.Beside the columns of all.
type Info struct {
	Format   string   // table, jsonl, xlsx, wav, npy, npz, mat, foam, spice, uff or raw
	Detail   string   // the dialect in words, such as "semicolons, decimal commas, data from line 4"
	Columns  []Column // all of them
	Channels []Column // those that batches carry, in order; none for snapshots of over MaxListed values

	// Dims, unless nil, says that each sample is a snapshot with these dimensions,
	// of which the last varies fastest.
	Dims []int
	// Complex says that the values come in pairs: a real part and an imaginary one.
	Complex bool

	HasTimes bool    // batches carry Times
	Time     string  // the name of the column or columns that they come from
	Seconds  bool    // time is known to be in seconds
	Dated    bool    // time is in seconds since 1970-01-01 UTC
	Step     float64 // without times: the stated step, or 0 if there is none
	Start    float64 // without times: the time of the first sample that is used

	// Notes are what the user should know, in plain words. More may be added
	// as reading goes on, so look again at the end.
	Notes []string

	Coarse bool // the times are printed so coarsely that consecutive samples share them
}

// Names returns the channels' names.
func (i Info) Names() []string {
	names := make([]string, len(i.Channels))
	for c, channel := range i.Channels {
		names[c] = channel.Name
	}
	return names
}

// Width returns the number of values in a sample.
func (i Info) Width() int {
	if i.Dims == nil {
		return len(i.Channels)
	}
	width := 1
	if i.Complex {
		width = 2
	}
	for _, side := range i.Dims {
		width *= side
	}
	return width
}

// ListPoints gives a snapshot's points as its channels, if they are few enough.
func (i *Info) ListPoints() {
	if i.Width() > MaxListed {
		return
	}
	suffixes := []string{""}
	if i.Complex {
		suffixes = []string{RealSuffix, ImagSuffix}
	}
	for point := range i.Width() / len(suffixes) {
		column := Column{Number: point + 1, Name: fmt.Sprintf("column %d", point+1), Role: RoleSignal}
		i.Columns = append(i.Columns, column)
		for _, suffix := range suffixes {
			i.Channels = append(i.Channels, Column{Number: column.Number, Name: column.Name + suffix, Role: RoleSignal})
		}
	}
}

// The ends of the names of a complex column's two channels.
const (
	RealSuffix = ".re"
	ImagSuffix = ".im"
)

// ComplexNames returns a name for each pair of channels.
func (i Info) ComplexNames() []string {
	names := make([]string, len(i.Channels)/2)
	for c := range names {
		re, im := i.Channels[2*c].Name, i.Channels[2*c+1].Name
		names[c] = strings.TrimSuffix(re, RealSuffix)
		if names[c]+ImagSuffix != im {
			names[c] = re + "+i" + im
		}
	}
	return names
}

// Sides writes dimensions as "300 by 100".
func Sides[T int | int64](dims []T) string {
	if len(dims) == 0 {
		return "1"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(dims), "[]"), " ", " by ")
}

// Batch is a stretch of one run. The caller owns its slices, unless Options.Reuse is set.
type Batch struct {
	Values []float64 // sample by sample, one value a channel; NaN where missing
	Times  []float64 // one a sample, as read; nil where the input has only a step
	Start  float64   // the time of the first sample
	NewRun bool      // these do not continue the samples before; false in the first batch

	SameClock bool // the new run keeps the clock of the one before
}
