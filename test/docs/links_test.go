package docs

import (
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fencedPattern  = regexp.MustCompile("(?s)```.*?```")
	linkPattern    = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	headingPattern = regexp.MustCompile(`(?m)^#+ (.*)$`)
	markPattern    = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the names that GitHub gives a page's headings.
func anchors(page string) []string {
	var names []string
	for _, heading := range headingPattern.FindAllStringSubmatch(fencedPattern.ReplaceAllString(page, ""), -1) {
		words := markPattern.ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestLinksResolve(t *testing.T) {
	manual := pages(t, "README.md", "docs/*.md", "docs/guides/*.md", "sdk/*/README.md")
	linked := map[string]bool{}
	for name, text := range manual {
		for _, link := range linkPattern.FindAllStringSubmatch(fencedPattern.ReplaceAllString(text, ""), -1) {
			if strings.Contains(link[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(link[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := os.Stat(path.Join(checkout, target)); err != nil {
				t.Errorf("%s links to %s: %v", name, link[1], err)
			} else if anchor != "" && !slices.Contains(anchors(manual[target]), anchor) {
				t.Errorf("%s links to %s, but %s has no such heading", name, link[1], target)
			}
			if name == "README.md" {
				linked[target] = true
			}
		}
	}
	for name := range manual {
		if strings.HasPrefix(name, "docs/") && !linked[name] {
			t.Errorf("the README does not link to %s", name)
		}
	}
}
