package render

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// JSON writes value on one line. A protobuf message has its proto field names,
// and its zero values are written.
func JSON(w io.Writer, value any) error {
	message, ok := value.(proto.Message)
	if !ok {
		return json.NewEncoder(w).Encode(value)
	}
	loose, err := protojson.MarshalOptions{UseProtoNames: true, EmitUnpopulated: true}.Marshal(message)
	if err != nil {
		return err
	}
	var line bytes.Buffer // protojson varies its spacing from build to build
	if err := json.Compact(&line, loose); err != nil {
		return err
	}
	line.WriteByte('\n')
	_, err = line.WriteTo(w)
	return err
}

// CSV writes a table of numbers under a header. The first error is kept for
// Flush to return.
type CSV struct {
	out  *bufio.Writer
	line []byte
}

// NewCSV writes the header. A name that a spreadsheet would run as a formula
// gets an apostrophe before it.
func NewCSV(w io.Writer, names ...string) *CSV {
	out := bufio.NewWriterSize(w, 64<<10)
	header := csv.NewWriter(out)
	_ = header.Write(Cells(names, func(name string) string {
		// Where lists are split at semicolons, each part becomes a cell.
		parts := strings.Split(Plain(name), ";")
		for i, part := range parts {
			if start := strings.TrimLeft(part, ` "`); start != "" && strings.IndexByte("=+-@", start[0]) >= 0 {
				parts[i] = "'" + part
			}
		}
		return strings.Join(parts, ";")
	}))
	header.Flush()
	return &CSV{out: out}
}

// Row writes numbers so that they read back exactly, and reports whether the
// output still takes them.
func (c *CSV) Row(values ...float64) bool {
	c.line = c.line[:0]
	for i, v := range values {
		if i > 0 {
			c.line = append(c.line, ',')
		}
		format := byte('g')
		if size := math.Abs(v); size >= 1 && size < 1e15 {
			format = 'f'
		}
		c.line = strconv.AppendFloat(c.line, v, format, -1, 64)
	}
	c.line = append(c.line, '\n')
	_, err := c.out.Write(c.line)
	return err == nil
}

// Flush writes what is buffered.
func (c *CSV) Flush() error { return c.out.Flush() }

// Tick returns the time k steps after start, rounded to 15 digits so that
// 3 × 0.1 prints as 0.3. It is left as it is if the step needs more digits.
func Tick(start, step float64, k int) float64 {
	t := start + step*float64(k)
	var text [32]byte
	rounded, err := strconv.ParseFloat(string(strconv.AppendFloat(text[:0], t, 'e', 14, 64)), 64)
	if err != nil || math.Abs(rounded-t) > 1e-6*step {
		return t
	}
	return rounded
}
