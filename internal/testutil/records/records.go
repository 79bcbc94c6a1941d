// Package records gives tests the published data sets, which are not part of
// this repository. KOOPSTREAM_DATA names their folder.
package records

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

// Path returns the path of the named record. It skips the test when
// KOOPSTREAM_DATA is unset, and fails it when the file is missing.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	dir := os.Getenv("KOOPSTREAM_DATA")
	if dir == "" {
		tb.Skip("KOOPSTREAM_DATA is not set")
	}
	path := filepath.Join(dir, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("KOOPSTREAM_DATA is set, but a record is missing: %v", err)
	}
	return path
}

// Columns returns the named columns of a record that is plain CSV with one
// header line. It shares no code with the product's readers.
func Columns(tb testing.TB, name string, columns ...string) [][]float64 {
	tb.Helper()
	file, err := os.Open(Path(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) == 0 {
		tb.Fatalf("%s is not a CSV table: %v", name, err)
	}
	out := make([][]float64, len(columns))
	for c, column := range columns {
		at := slices.Index(rows[0], column)
		if at < 0 {
			tb.Fatalf("%s has no column %q", name, column)
		}
		for _, row := range rows[1:] {
			value, err := strconv.ParseFloat(row[at], 64)
			if err != nil {
				tb.Fatalf("%s: %v", name, err)
			}
			out[c] = append(out[c], value)
		}
	}
	return out
}
