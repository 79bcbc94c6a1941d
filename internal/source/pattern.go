package source

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// matches returns the files that some paths stand for, in the order of the numbers
// in their paths. A folder stands for the files in it, and a pattern for those that it fits.
func matches(paths []string) []string {
	var found []string
	for _, path := range paths {
		stat, err := os.Stat(path)
		switch {
		case err == nil && stat.IsDir():
			entries, _ := os.ReadDir(path) // one that cannot be read has no files to give
			for _, entry := range entries {
				if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
					found = append(found, filepath.Join(path, entry.Name()))
				}
			}
		case err != nil && strings.ContainsAny(path, "*?["):
			fits, _ := filepath.Glob(path) // a malformed one fits none
			found = append(found, fits...)
		default:
			found = append(found, path)
		}
	}
	numbers := make(map[string][]float64, len(found))
	for _, path := range found {
		numbers[path] = numbersIn(path)
	}
	slices.SortFunc(found, func(a, b string) int { return cmp.Or(slices.Compare(numbers[a], numbers[b]), strings.Compare(a, b)) })
	return slices.Compact(found)
}

var pathNumber = regexp.MustCompile(`\d+(?:\.\d+)?(?:e[-+]\d\d)?`)

func numbersIn(path string) []float64 {
	var numbers []float64
	for _, word := range pathNumber.FindAllString(path, -1) {
		number, _ := strconv.ParseFloat(word, 64) // too many digits give +Inf
		numbers = append(numbers, number)
	}
	return numbers
}

// comesAfter reports whether matches would put one path after another.
func comesAfter(path, other string) bool {
	return cmp.Or(slices.Compare(numbersIn(path), numbersIn(other)), strings.Compare(path, other)) > 0
}

// counterIn returns which of the numbers in some paths is the one that changes, or -1
// if there is no one such.
func counterIn(paths []string) int {
	first, counter := numbersIn(paths[0]), -1
	for _, path := range paths[1:] {
		numbers := numbersIn(path)
		if len(numbers) != len(first) {
			return -1
		}
		at := 0
		for at < len(first) && numbers[at] == first[at] {
			at++
		}
		if at == len(first) || counter >= 0 && at != counter {
			return -1
		}
		counter = at
	}
	return counter
}
