package main

import (
	"fmt"
	"slices"
	"strings"
)

// rates holds a probe's work a second in each turn, ascending.
type rates []float64

func (r rates) median() float64 { return (r[len(r)/2] + r[(len(r)-1)/2]) / 2 }

// String gives the median, and half the range as a share of it.
func (r rates) String() string {
	text := fmt.Sprintf("%.1f M/s", r.median()/1e6)
	if r.median() < 1e5 {
		text = fmt.Sprintf("%.1f/s", r.median())
	}
	if len(r) > 1 {
		text += fmt.Sprintf(" ±%.0f%%", 50*(r[len(r)-1]-r[0])/r.median())
	}
	return text
}

// byTurns runs the probes in turn, so that a change in the machine meets them all.
func (m meter) byTurns(probes ...probe) ([]rates, error) {
	all := make([]rates, len(probes))
	for range m.repeats {
		for i, p := range probes {
			r, err := p()
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], r.Work/r.Seconds)
		}
	}
	for _, r := range all {
		slices.Sort(r)
	}
	return all, nil
}

func printRow(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func printHeader(cells ...string) {
	printRow(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

func printRatioHeader() { printHeader("work", "rate", "against", "theirs", "ratio") }

// printRatio prints a row of ours against theirs.
func printRatio(work string, ours rates, against string, theirs rates) {
	printRow(work, ours.String(), against, theirs.String(), fmt.Sprintf("%.2f", ours.median()/theirs.median()))
}
