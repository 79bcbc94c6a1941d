// Package docs runs the commands that the README, the guides, cli.md, service.md and
// storage.md show, and follows the manual's links.
//
// A page's fenced sh blocks run in order as one script, in a scratch copy of
// the checkout. Ports from 7400 to 7499 become free ports of loopback. A server
// is there already, unless the page starts its own with a line "koopstreamd ... &",
// after which the script waits until it listens. Words after the language mark a block:
//
//	needs=A,B   it runs only if KOOPSTREAM_DOCS_WITH lists A and B; "data" is
//	            there whenever KOOPSTREAM_DATA is set, and "openssl" and "curl"
//	            wherever they are installed
//	file=NAME   whatever its language, it is written to that file
package docs

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// block is one fenced block of a page.
type block struct {
	line           int
	language, file string
	needs          []string
	text           string
}

func parse(page string) ([]block, error) {
	var blocks []block
	var open *block
	var indent string
	for i, line := range strings.Split(strings.ReplaceAll(page, "\r\n", "\n"), "\n") {
		before, info, fence := strings.Cut(line, "```")
		fence = fence && strings.TrimSpace(before) == ""
		switch {
		case open != nil && fence:
			blocks, open = append(blocks, *open), nil
		case open != nil:
			open.text += strings.TrimPrefix(line, indent) + "\n"
		case fence:
			open, indent = &block{line: i + 1}, before
			for n, word := range strings.Fields(info) {
				switch key, value, _ := strings.Cut(word, "="); {
				case n == 0:
					open.language = word
				case key == "needs" && value != "":
					open.needs = strings.Split(value, ",")
				case key == "file" && value != "":
					open.file = value
				default:
					return nil, fmt.Errorf("line %d: %q is neither needs=A,B nor file=NAME", i+1, word)
				}
			}
			if slices.Contains([]string{"bash", "shell", "zsh"}, open.language) {
				return nil, fmt.Errorf("line %d: mark commands sh, so that they are run", i+1)
			}
		}
	}
	if open != nil {
		return nil, fmt.Errorf("line %d: the block is never closed", open.line)
	}
	return blocks, nil
}

// script joins the blocks that can run with what is available, and returns the
// lines of those that cannot. It is empty if no command can run.
func script(blocks []block, available []string) (text string, skipped []int) {
	runs := false
	for _, b := range blocks {
		switch {
		case slices.ContainsFunc(b.needs, func(need string) bool { return !slices.Contains(available, need) }):
			skipped = append(skipped, b.line)
		case b.file != "":
			text += fmt.Sprintf("mkdir -p \"$(dirname '%s')\"\ncat > '%[1]s' <<'END_OF_BLOCK'\n%sEND_OF_BLOCK\n", b.file, b.text)
		case b.language == "sh":
			// set -e passes over a failure before &&, so look at the status too.
			text += fmt.Sprintf("echo '--- block at line %d'\n%s[ $? -eq 0 ]\n", b.line, b.text)
			runs = true
		}
	}
	if !runs {
		return "", skipped
	}
	return text, skipped
}

func TestMarkers(t *testing.T) {
	blocks, err := parse(strings.ReplaceAll("~sh\none\n~\n~sh needs=a,b\ntwo\n~\n  ~text file=f\n  three\n  ~\n~text\nfour\n~\n", "~", "```"))
	if err != nil {
		t.Fatal(err)
	}
	text, skipped := script(blocks, []string{"a"})
	for word, want := range map[string]bool{"\none\n": true, "two": false, "\nthree\n": true, "four": false} {
		if strings.Contains(text, word) != want {
			t.Errorf("the script has %q: %v, want %v", word, !want, want)
		}
	}
	if !slices.Equal(skipped, []int{4}) {
		t.Errorf("skipped the blocks at lines %v, want 4", skipped)
	}
	for _, page := range []string{"```sh need=a\n```", "```bash\n```", "```sh\n"} {
		if _, err := parse(page); err == nil {
			t.Errorf("%q was accepted", page)
		}
	}
}
