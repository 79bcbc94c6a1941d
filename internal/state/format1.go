package state

// NewFormat1Reader returns a Codec that reads data of format 1, which is fields
// alone, with neither sections nor constants.
func NewFormat1Reader(data []byte) *Codec { return &Codec{buf: data, reading: true, format1: true} }

// Format1 reports whether c reads format 1. A type whose layout has changed since
// then hands c to a reader of its own, in a file named format1.go, which takes no
// constant from today's code.
func (c *Codec) Format1() bool { return c.format1 }

// format1Constants are those with which format 1 was written. They never change.
var format1Constants = map[string]float64{
	"clock.bridgeContext":     256,
	"clock.bridgeWindow":      128,
	"clock.datedRuns":         1024,
	"clock.lookahead":         8,
	"clock.stencil":           16,
	"clock.closest":           1.0 / 16,
	"clock.maxNodes":          640,
	"clock.stepValues":        1 << 18,
	"clock.minStepRows":       128,
	"clock.maxStepRows":       4096,
	"clock.maxBlockRows":      512,
	"gram.resolvedHalfLives":  6,
	"gram.silent":             -1000,
	"hankel.chunks":           16,
	"subspace.components":     8,
	"subspace.half":           128,
	"subspace.columns":        192,
	"subspace.chunks":         24,
	"subspace.chunkRows":      512,
	"subspace.narrowSamples":  16384,
	"subspace.wideSamples":    4096,
	"subspace.narrowChannels": 32,
	"tracker.historyModes":    12,
	"tracker.historyPoints":   96,
}
