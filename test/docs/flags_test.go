package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/cli"
)

const checkout = "../.."

// pages reads the files that match the patterns, by their paths in the checkout.
func pages(t *testing.T, patterns ...string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(filepath.Join(checkout, pattern))
		if len(paths) == 0 {
			t.Errorf("there is no %s", pattern)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			texts[strings.TrimPrefix(filepath.ToSlash(path), checkout+"/")] = string(text)
		}
	}
	return texts
}

// help returns a command's help, or nothing if there is no such command.
func help(t *testing.T, command ...string) string {
	var out, messages strings.Builder
	cli.Run(t.Context(), append(command, "--help"), cli.Process{Stdout: &out, Stderr: &messages, Getenv: func(string) string { return "" }})
	return out.String()
}

var (
	callPattern = regexp.MustCompile("(?m)(?:^|[\\s`(]|bin/)koopstream ([a-z]+)([^|&;>#`\n]*)")
	flagPattern = regexp.MustCompile(`\s(--[a-z][a-z-]*)`)
)

// Blocks that are not run must at least name commands and flags that exist.
func TestEveryCommandShownExists(t *testing.T) {
	for name, text := range pages(t, "README.md", "docs/*.md", "docs/guides/*.md") {
		blocks, err := parse(text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for _, b := range blocks {
			if b.language != "sh" {
				continue
			}
			code := regexp.MustCompile(`(?m)(^|\s)#.*`).ReplaceAllString(strings.ReplaceAll(b.text, "\\\n", " "), "")
			for _, call := range callPattern.FindAllStringSubmatch(code, -1) {
				usage := help(t, call[1])
				if usage == "" {
					t.Errorf("%s:%d: there is no command %q", name, b.line, call[1])
				}
				for _, flag := range flagPattern.FindAllStringSubmatch(call[2], -1) {
					if !strings.Contains(usage, flag[1]+" ") {
						t.Errorf("%s:%d: %s has no flag %s", name, b.line, call[1], flag[1])
					}
				}
			}
		}
	}
}

func TestReferenceHasEveryCommandAndFlag(t *testing.T) {
	reference := pages(t, "docs/cli.md")["docs/cli.md"]
	_, list, _ := strings.Cut(help(t), "\nFiles:")
	commands := regexp.MustCompile(`(?m)^  ([a-z]+)  `).FindAllStringSubmatch(list, -1)
	if len(commands) < 10 {
		t.Fatalf("found only %d commands in the help", len(commands))
	}
	for _, command := range commands {
		if !strings.Contains(reference, "`"+command[1]) {
			t.Errorf("docs/cli.md lacks the command %s", command[1])
		}
		for _, flag := range flagPattern.FindAllStringSubmatch(help(t, command[1]), -1) {
			if !regexp.MustCompile(flag[1] + "[ `]").MatchString(reference) {
				t.Errorf("docs/cli.md lacks %s of %s", flag[1], command[1])
			}
		}
	}
}
