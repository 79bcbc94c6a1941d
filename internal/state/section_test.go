package state

import (
	"errors"
	"testing"
)

// A gauge is a type whose layout has had two versions, and has an optional part.
type gauge struct {
	level, peak float64
	alarm       *float64
}

func (g *gauge) code(c *Codec, version int, width float64) {
	c.Section("gauge", version, func(version int) {
		c.Constant("gauge.width", width)
		c.Float(&g.level)
		if version >= 2 {
			c.Float(&g.peak)
		} else if c.Reading() {
			g.peak = g.level
		}
		c.Optional("alarm", 1, g.alarm != nil, func(int) {
			if c.Reading() {
				g.alarm = new(float64)
			}
			c.Float(g.alarm)
		})
	})
}

func written(g gauge, version int, width float64) []byte {
	c := NewWriter(nil)
	g.code(c, version, width)
	return c.Data()
}

func TestSectionsAreReadAndMigrated(t *testing.T) {
	bare := NewWriter(nil)
	bare.Float(new(3.0))
	for name, test := range map[string]struct {
		from        *Codec
		peak, alarm float64
	}{
		"today's":            {NewReader(written(gauge{3, 5, new(7.0)}, 2, 16)), 5, 7},
		"without the option": {NewReader(written(gauge{3, 5, nil}, 2, 16)), 5, 0},
		"an older version":   {NewReader(written(gauge{3, 5, new(7.0)}, 1, 16)), 3, 7},
		"format 1":           {NewFormat1Reader(bare.Data()), 3, 0},
	} {
		var g gauge
		g.code(test.from, 2, 16)
		var alarm float64
		if g.alarm != nil {
			alarm = *g.alarm
		}
		if test.from.Err() != nil || len(test.from.Data()) > 0 || g.level != 3 || g.peak != test.peak || alarm != test.alarm {
			t.Errorf("%s: read %+v with alarm %g: %v", name, g, alarm, test.from.Err())
		}
	}
}

func TestSectionsOfOtherVersionsAreRefused(t *testing.T) {
	other, longer := NewWriter(nil), NewWriter(nil)
	other.Section("dial", 1, func(int) {})
	longer.Section("gauge", 1, func(int) {
		longer.Constant("gauge.width", 16)
		longer.Float(new(3.0))
		longer.Section("siren", 1, func(int) {})
	})
	for name, data := range map[string][]byte{
		"a later version":   written(gauge{}, 3, 16),
		"another constant":  written(gauge{}, 2, 32),
		"another kind":      other.Data(),
		"an unknown option": longer.Data(),
	} {
		c := NewReader(data)
		new(gauge).code(c, 2, 16)
		if !errors.Is(c.Err(), ErrUnsupported) {
			t.Errorf("%s: %v", name, c.Err())
		}
	}
}

func TestASectionCutShortIsMalformed(t *testing.T) {
	data := written(gauge{3, 5, new(7.0)}, 2, 16)
	for n := range data {
		c := NewReader(data[:n])
		new(gauge).code(c, 2, 16)
		if !errors.Is(c.Err(), ErrMalformed) {
			t.Fatalf("%d of %d bytes: %v", n, len(data), c.Err())
		}
	}
}
