package console

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// glass is a terminal of 20 by 6 that knows the sequences which Console uses.
type glass struct {
	lines []string
	row   int
}

func (*glass) Size() (int, int) { return 20, 6 }

var token = regexp.MustCompile(`\x1b\[\d*[AJ]|[^\x1b\r\n]*(\x1b\[K)?\n`)

func (g *glass) Write(p []byte) (int, error) {
	for _, text := range token.FindAllString(string(p), -1) {
		switch text[len(text)-1] {
		case 'A':
			up, _ := strconv.Atoi(text[2 : len(text)-1])
			g.row -= up
		case 'J':
			g.lines = g.lines[:g.row]
		default:
			text = strings.TrimSuffix(strings.TrimSuffix(text, "\n"), "\x1b[K")
			g.lines = slices.Replace(g.lines, g.row, min(g.row+1, len(g.lines)), text)
			g.row++
		}
	}
	return len(p), nil
}

func TestMessagesScrollAboveTheFrame(t *testing.T) {
	g := &glass{}
	c := New(g, g)
	shows := func(want ...string) {
		t.Helper()
		if !slices.Equal(g.lines, want) {
			t.Fatalf("the screen is %q, want %q", g.lines, want)
		}
	}
	c.Frame([]string{"a", "b", "c"})
	c.Status("10%")
	c.Frame([]string{"a line that is far too long"})
	shows("a line that is far…", "10%")
	c.Say("note\x1b[2J")
	shows("note\ufffd[2J", "a line that is far…", "10%")
	c.Frame(strings.Fields("1 2 3 4 5 6 7"))
	shows("note\ufffd[2J", "1", "2", "3", "4", "5")
	c.Frame(nil)
	c.Status("")
	_ = c.Print("result")
	c.Say("a message is broken between words")
	shows("note\ufffd[2J", "result", "a message is broken", "between words")
}

func TestPipesGetNoFrame(t *testing.T) {
	var out, err strings.Builder
	c := New(&out, &err)
	c.Frame([]string{"a"})
	c.Status("10%")
	c.Say("note")
	_ = c.Print("result")
	if out.String() != "result\n" || err.String() != "note\n" {
		t.Errorf("the outputs are %q and %q", out.String(), err.String())
	}
}
