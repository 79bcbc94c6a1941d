// Command means finds the settled mean of a series over and over, for bench/peers/means.py to
// time. It reads little-endian float64 from standard input, and prints a JSON object.
package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/analysis/average"
)

// repeats make the start of the process a small part of its time.
const repeats = 100

func main() {
	data, err := io.ReadAll(os.Stdin)
	if err != nil || len(data) < 8 {
		log.Fatalf("reading the series: %d bytes, %v", len(data), err)
	}
	x := make([]float64, len(data)/8)
	for i := range x {
		x[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	var e average.Estimate
	for range repeats {
		record := average.New(1, 0, 0)
		record.Append([][]float64{x})
		e = record.Estimate(0, analysis.DefaultMeanTolerance)
	}
	fmt.Printf(`{"mean": %g, "reach": %g, "cut": %d, "repeats": %d}`+"\n", e.Mean, 2*e.MeanError, e.First, repeats)
}
