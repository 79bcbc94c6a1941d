package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/wire"
)

const (
	batch  = 4096
	delays = 128
	step   = 0.01
	// period is the number of steps after which both tones repeat.
	period = 1000
)

// signal returns tones of 3 and 7.7 Hz, with amplitudes 1 and 0.5, in white noise
// of 0.1: sample after sample, each with one value a channel.
func signal(samples, channels int) []float64 {
	var tones [period]float64
	for k := range tones {
		t := 2 * math.Pi * step * float64(k)
		tones[k] = math.Cos(3*t) + 0.5*math.Cos(7.7*t+1)
	}
	x, r := make([]float64, samples*channels), rand.New(rand.NewPCG(1, 2))
	for i := range x {
		x[i] = tones[(i/channels+7*(i%channels))%period] + 0.1*r.NormFloat64()
	}
	return x
}

// csvStyles are rows as a logger and numpy.savetxt print them.
var csvStyles = map[string]string{"short": "%.2f,%.5f,%.5f\n", "savetxt": "%.18e,%.18e,%.18e\n"}

// npy returns a NumPy file of the given shape.
func npy(shape string, values []float64) []byte {
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", shape)
	return wire.AppendFloats(fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header), values)
}

// writeInputs writes the signal as 1e5.npy and 1e6.npy and as a CSV in each style, and the
// vibrations as ring-down.txt and ambient.npy, with their poles in poles.json.
func writeInputs(dir string) error {
	ringing, ringingPoles := ringDown()
	building, buildingPoles := ambient()
	poles, err := json.Marshal(map[string][]pole{"ring-down": ringingPoles, "ambient": buildingPoles})
	if err != nil {
		return err
	}
	files := map[string][]byte{
		"1e5.npy":     npy("100000,", signal(1e5, 1)),
		"1e6.npy":     npy("1000000,", signal(1e6, 1)),
		"ambient.npy": npy(fmt.Sprintf("%d, %d", len(building)/storeys, storeys), building),
		"poles.json":  poles,
	}
	for _, v := range ringing {
		files["ring-down.txt"] = fmt.Appendf(files["ring-down.txt"], "%.9g\n", v)
	}
	x := signal(500_000, 2)
	for style, format := range csvStyles {
		text := []byte("t,x,y\n")
		for k := range len(x) / 2 {
			text = fmt.Appendf(text, format, float64(k)/(1/step), x[2*k], x[2*k+1])
		}
		files[style+".csv"] = text
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// read returns a probe that reads files to their end, as every command does.
func read(paths []string) probe {
	return func() (r reading, err error) {
		start := time.Now()
		reader, err := source.Open(context.Background(), paths, source.Options{Reuse: true})
		if err != nil {
			return r, err
		}
		defer reader.Close()
		channels := len(reader.Info().Channels)
		for {
			b, err := reader.Next(batch)
			if errors.Is(err, io.EOF) {
				r.Seconds = time.Since(start).Seconds()
				return r, nil
			} else if err != nil {
				return r, err
			}
			r.Work += float64(len(b.Values) / channels)
		}
	}
}
