// Package accuracy holds the statistical trials of method auto. Each runs seeded
// random signals whose truth is known, and holds the outcome against a bound.
//
// `go test` runs a few seeds, with bounds that allow for so small a sample;
// `make accuracy` runs 200, with the bounds as documented, and prints the table.
package accuracy
