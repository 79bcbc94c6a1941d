// Package console shares a command's output between results, messages and a
// frame that is redrawn in place.
package console

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/koopstream/koopstream/internal/cli/render"
)

// Screen is an output that a person watches and that takes escape sequences.
type Screen interface {
	io.Writer
	// Size returns its columns and lines.
	Size() (cells, lines int)
}

// Detect returns file as a Screen if it is a terminal that can redraw, and
// otherwise as it is.
func Detect(file *os.File) io.Writer {
	if os.Getenv("TERM") == "dumb" || !term.IsTerminal(int(file.Fd())) || !enableEscapes(file) {
		return file
	}
	return terminal{file}
}

type terminal struct{ *os.File }

func (t terminal) Size() (cells, lines int) {
	cells, lines, err := term.GetSize(int(t.Fd()))
	if err != nil || cells < 2 || lines < 2 {
		return 80, 24
	}
	return cells, lines
}

// Console is a command's standard output and error. As an io.Writer it is
// standard output. It is safe for concurrent use.
type Console struct {
	out, err io.Writer

	mu     sync.Mutex
	frame  []string // on standard output
	status string   // on standard error, under the frame
	drawn  []int    // the widths of the lines now on the screen
	on     Screen   // where they are
}

// New returns a Console on the two outputs, either of which may be a Screen.
func New(out, err io.Writer) *Console { return &Console{out: out, err: err} }

// Cells returns the width that lines on standard output should fit, or 0 if it
// is not a Screen.
func (c *Console) Cells() int {
	screen, ok := c.out.(Screen)
	if !ok {
		return 0
	}
	cells, _ := screen.Size()
	return cells - 1
}

// Lines returns the height that a frame should fit, or 0 if there is no Screen.
func (c *Console) Lines() int {
	screen, ok := c.out.(Screen)
	if !ok {
		return 0
	}
	_, lines := screen.Size()
	return lines - 2
}

// Write writes to standard output, above the frame.
func (c *Console) Write(p []byte) (int, error) { return c.above(c.out, p) }

// Print writes lines to standard output.
func (c *Console) Print(lines ...string) error {
	_, err := io.WriteString(c, strings.Join(lines, "\n")+"\n")
	return err
}

// Say writes a message to standard error, with any control characters made
// harmless. It is one line, but a Screen gets it broken between words.
func (c *Console) Say(format string, args ...any) {
	text := render.Plain(fmt.Sprintf(format, args...))
	if screen, ok := c.err.(Screen); ok {
		cells, _ := screen.Size()
		text = strings.Join(render.Wrap(text, cells-1), "\n")
	}
	_, _ = c.above(c.err, []byte(text+"\n"))
}

// Frame replaces the lines that are redrawn in place; none removes them. It
// does nothing unless standard output is a Screen.
func (c *Console) Frame(lines []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, ok := c.out.(Screen); ok {
		c.frame = lines
		c.redraw(true)
	}
}

// Status replaces the line under the frame; empty removes it. It does nothing
// unless standard error is a Screen.
func (c *Console) Status(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, ok := c.err.(Screen); ok && line != c.status {
		c.status = line
		c.redraw(true)
	}
}

func (c *Console) above(w io.Writer, p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.redraw(false)
	defer c.redraw(true)
	return w.Write(p)
}

// redraw overwrites the lines drawn last, in one write so that nothing flickers.
func (c *Console) redraw(visible bool) {
	var lines []string
	if visible {
		lines = append(lines, c.frame...)
		if c.status != "" {
			lines = append(lines, c.status)
		}
	}
	switch {
	case len(lines) == 0 && len(c.drawn) == 0:
		return
	case len(c.frame) > 0:
		c.on = c.out.(Screen)
	case len(lines) > 0:
		c.on = c.err.(Screen)
	}
	cells, height := c.on.Size()
	up := 0
	for _, width := range c.drawn { // a window that was narrowed has folded them
		up += 1 + max(width-1, 0)/cells
	}
	text := "\r"
	if up > 0 {
		text += fmt.Sprintf("\x1b[%dA", up)
	}
	c.drawn = c.drawn[:0]
	for _, line := range lines[:min(len(lines), height-1)] {
		line = render.Clip(render.Plain(line), cells-1)
		text += line + "\x1b[K\n"
		c.drawn = append(c.drawn, render.Width(line))
	}
	// Erasing from the very first cell would make tmux keep the frame in its history.
	_, _ = io.WriteString(c.on, text+" \x1b[J\r")
}
