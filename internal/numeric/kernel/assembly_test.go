package kernel

import (
	"os"
	"regexp"
	"testing"
)

// An SSE instruction amid AVX code gives the right bits, and stalls many processors.
func TestTheAssemblyHasNoSSEInstruction(t *testing.T) {
	text, err := os.ReadFile("vector_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range regexp.MustCompile(`(?m)^\t[A-UW-Z].*\bX\d+\b.*$`).FindAll(text, -1) {
		t.Errorf("%s", line)
	}
}
