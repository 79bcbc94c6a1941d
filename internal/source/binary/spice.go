package binary

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
	"github.com/koopstream/koopstream/internal/source/plan"
)

// IsSPICE reports whether the bytes begin a raw file of ngspice, Xyce or LTspice, the
// last of which writes UTF-16.
func IsSPICE(b *feed.Buffer) bool {
	if !decode.Begins(b, "Title:") && !decode.Begins(b, "T\x00i\x00t\x00l\x00e\x00:") {
		return false
	}
	head := b.Bytes()[:min(len(b.Bytes()), 4096)]
	return bytes.Contains(bytes.ReplaceAll(head, []byte{0}, nil), []byte("\nPlotname:"))
}

// A plot is the header of one analysis in a raw file.
type plot struct {
	name, flags  string
	points       int64
	names, units []string
	binary, wide bool // the values are binary; the header is UTF-16
}

var spiceUnits = map[string]string{"time": "s", "voltage": "V", "current": "A", "device_current": "A"}

// readPlot reads up to the first value. It returns io.EOF if there are no more plots.
func readPlot(b *feed.Buffer) (plot, error) {
	var p plot
	for listing := false; ; {
		line, err := headerLine(b)
		if err != nil {
			return p, err
		}
		p.wide = p.wide || strings.Contains(line, "\x00")
		line = strings.ReplaceAll(line, "\x00", "")
		key, value, _ := strings.Cut(line, ":")
		switch fields := strings.Fields(line); {
		case key == "Values" || key == "Binary":
			if p.binary = key == "Binary"; p.wide {
				_, err = take(b, 1)
			}
			return p, err
		case listing && len(fields) >= 3:
			if len(p.names) == decode.MaxColumns {
				return p, errTooManyArrays()
			}
			p.names, p.units = append(p.names, decode.Printable(decode.String([]byte(fields[1])))), append(p.units, spiceUnits[fields[2]])
		case key == "Variables":
			listing = true
		case key == "Plotname":
			p.name = strings.TrimSpace(value)
		case key == "Flags":
			p.flags = value
		case key == "No. Points":
			points, _ := strconv.ParseUint(strings.TrimSpace(value), 10, 40)
			p.points = int64(points)
		}
	}
}

// headerLine uses up a line that ends in LF, and no more, since binary values may follow.
func headerLine(b *feed.Buffer) (string, error) {
	for {
		if line, _, whole := bytes.Cut(b.Bytes(), []byte("\n")); whole {
			b.Discard(len(line) + 1)
			return string(line), nil
		}
		if len(b.Bytes()) > decode.MaxLine {
			return "", decode.Refuse("a line of the header is longer than the limit of %d bytes", decode.MaxLine)
		}
		if err := b.Fill(feed.Forever); err != nil {
			return "", err
		}
	}
}

// element returns how variable c is stored. LTspice keeps only the first in double precision.
func (p plot) element(c int) element {
	e := element{kind: 'f', size: 8, complex: strings.Contains(p.flags, "complex")}
	if p.binary && strings.Contains(p.flags, "forward") && !e.complex && !strings.Contains(p.flags, "double") && c > 0 {
		e.size = 4
	}
	return e
}

// OpenSPICE reads the first transient analysis of a raw file.
func OpenSPICE(b *feed.Buffer, req *decode.Request) (decode.Decoder, error) {
	for {
		p, err := readPlot(b)
		if errors.Is(err, io.EOF) {
			return nil, decode.Refuse("the raw file has no transient analysis").Advise("run .tran")
		} else if err != nil {
			return nil, err
		}
		a := &array{Plan: plan.New(req), stream: b, length: p.points}
		for c := range p.names {
			a.interleave(p.element(c), 1)
		}
		if len(p.names) > 1 && p.units[0] == "s" && !a.elements[0].complex {
			return p.open(a)
		}
		if p.binary { // text is passed over in the search for the next header
			if _, err := io.CopyN(io.Discard, b, p.points*int64(a.stride)); err != nil && !errors.Is(err, io.EOF) {
				return nil, err
			}
		}
	}
}

func (p plot) open(a *array) (decode.Decoder, error) {
	if strings.Contains(p.flags, "fastaccess") {
		return nil, decode.Refuse("the raw file was converted to Fast Access").Advise("run the simulation again, or export it as text")
	}
	numbers := int64(math.MaxInt64)
	if a.length > 0 && !a.Req.Growing {
		numbers = a.length * int64(len(p.names))
	} else {
		a.length = -1 // the count is written last
	}
	if !p.binary {
		a.stream = a.stream.Wrap(&spelt{text: bufio.NewReader(a.stream), left: numbers, skip: int64(len(p.names) + 1)})
	}
	a.units, a.elements[0].unsigned = p.units, strings.Contains(p.flags, "forward")
	a.Understood.Format, a.Understood.Detail = "spice", decode.Printable(decode.String([]byte(p.name)))
	return a, a.understand(p.names, nil)
}
