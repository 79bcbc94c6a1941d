package state

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"testing"
)

type sample struct {
	small  int32
	flag   bool
	z      complex128
	floats []float64
	names  []string
}

func (s *sample) code(c *Codec) {
	Int(c, &s.small)
	c.Bool(&s.flag)
	c.Complex(&s.z)
	c.Floats(&s.floats)
	List(c, &s.names, c.String)
}

var example = sample{-2, true, complex(1, math.Inf(-1)), []float64{0.5}, []string{"hé"}}

func encoded() []byte {
	c := NewWriter(nil)
	example.code(c)
	return c.Data()
}

func TestLayout(t *testing.T) {
	want := bytes.Join([][]byte{
		{0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff},
		{1, 0, 0, 0, 0, 0, 0, 0},
		{0, 0, 0, 0, 0, 0, 0xf0, 0x3f}, {0, 0, 0, 0, 0, 0, 0xf0, 0xff},
		{1, 0, 0, 0, 0, 0, 0, 0}, {0, 0, 0, 0, 0, 0, 0xe0, 0x3f},
		{1, 0, 0, 0, 0, 0, 0, 0}, {3, 0, 0, 0, 0, 0, 0, 0}, []byte("hé"),
	}, nil)
	if got := encoded(); !bytes.Equal(got, want) {
		t.Errorf("wrote % x, want % x", got, want)
	}
	var read sample
	c := NewReader(want)
	if read.code(c); c.Err() != nil || len(c.Data()) > 0 || !reflect.DeepEqual(read, example) {
		t.Errorf("read %+v with error %v", read, c.Err())
	}
}

func TestMalformed(t *testing.T) {
	var inputs [][]byte
	for n := range len(encoded()) {
		inputs = append(inputs, encoded()[:n])
	}
	// An integer beyond its type, a flag of 127, and lengths beyond the data.
	for _, at := range []int{5, 8, 39, 55, 63} {
		data := encoded()
		data[at] = 0x7f
		inputs = append(inputs, data)
	}
	for _, data := range inputs {
		c := NewReader(data)
		if new(sample).code(c); !errors.Is(c.Err(), ErrMalformed) {
			t.Errorf("% x gave the error %v", data, c.Err())
		}
	}
}
