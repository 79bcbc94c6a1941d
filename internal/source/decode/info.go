package decode

// Limits on a table. Input past one is refused as soon as it is met.
const (
	// MaxLine is the length of the longest line, in bytes.
	MaxLine = 1 << 20
	// MaxColumns is the largest number of columns.
	MaxColumns = 16384
)

// Role is what a column was taken to be.
type Role string

// The roles. Only signals are channels by default.
const (
	RoleSignal   Role = "signal"
	RoleTime     Role = "time"
	RoleDatePart Role = "date part"
	RoleCounter  Role = "counter"
	RoleFlag     Role = "flag"
	RoleText     Role = "text"
	RoleEmpty    Role = "empty"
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
	Format   string   // table, jsonl, xlsx, wav, npy or raw
	Detail   string   // the dialect in words, such as "semicolons, decimal commas, data from line 4"
	Columns  []Column // all of them
	Channels []Column // those that batches carry, in order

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

// Batch is a stretch of one run. The caller owns its slices, unless Options.Reuse is set.
type Batch struct {
	Values []float64 // sample by sample, one value a channel; NaN where missing
	Times  []float64 // one a sample, as read; nil where the input has only a step
	Start  float64   // the time of the first sample
	NewRun bool      // these do not continue the samples before; false in the first batch

	SameClock bool // the new run keeps the clock of the one before
}
