package column

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// Markers turns the numbers that stand for no value into NaN. A customary
// marker such as -9999 counts only where it plainly is one: far outside the
// range of all the column's other values so far.
type Markers struct {
	low, high float64 // the range of the other values
	others    int     // a lower bound on how many there have been
	named     []float64
	automatic bool

	Found []float64 // the customary markers met
	Count int64
}

func isCustomary(value float64) bool {
	switch size := math.Abs(value); {
	case size < 99:
		return float32(size) == 9.99 || float32(size) == 9.999
	case size >= 1e300:
		return true
	}
	switch float32(math.Abs(value)) {
	case 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 999.25, 9999, 9999.9, 9999.99, 9999.999,
		6999, 7999, 88888, 99999, 99999.9, 99999.99, 999999, 9999999, 32767, 32768, 2147483648,
		1e20, 1e30, 1e35, 1e36, 1e37, 1e38, 9.9e37, 9.91e37, 9.96921e36, math.MaxFloat32:
		return value != 32768
	}
	return false
}

// NewMarkers learns a column's range from its first values, and blanks the
// markers among them.
func NewMarkers(values []float64, req *decode.Request) Markers {
	m := Markers{low: math.Inf(1), high: math.Inf(-1), named: req.MissingNumbers, automatic: !req.NoMarkers}
	var customary []float64
	for _, value := range values {
		switch {
		case m.isNamed(value):
		case !isCustomary(value):
			m.widen(value)
		case !slices.Contains(customary, value) && len(customary) < 64:
			customary = append(customary, value)
		}
	}
	for _, value := range customary {
		if m.low >= m.high && slices.Contains(customary, -value) { // a square wave
			m.widen(value)
			m.widen(-value)
		}
	}
	if m.others == 0 && len(values) >= decode.EnoughRows {
		m.others = len(values)
	}
	for i, value := range values {
		values[i] = m.Filter(value)
	}
	m.Count = 0
	return m
}

func (m *Markers) widen(value float64) {
	if math.Abs(value) < 1e300 {
		m.low, m.high, m.others = min(m.low, value), max(m.high, value), m.others+1
	}
}

func (m *Markers) isNamed(value float64) bool {
	for _, named := range m.named {
		if value == named || value == float64(float32(named)) {
			return true
		}
	}
	return false
}

// Filter returns value, or NaN if it is a marker or infinite.
func (m *Markers) Filter(value float64) float64 {
	if value >= m.low && value <= m.high && m.named == nil {
		return value
	}
	return m.judge(value)
}

// FilterEvery filters each spacing-th value in place, and writes only those that need it.
func (m *Markers) FilterEvery(values []float64, spacing int) {
	for i := 0; i < len(values); i += spacing {
		if m.named == nil {
			i += inRange(values[i:], spacing, m.low, m.high)
		}
		if i < len(values) {
			values[i] = m.judge(values[i])
		}
	}
}

// inRange returns the index of the first spacing-th value that is not within
// [low, high], or an index past the end.
func inRange(values []float64, spacing int, low, high float64) int {
	i := 0
	for ; spacing == 1 && i+4 <= len(values); i += 4 {
		v := values[i : i+4 : i+4]
		if v[0] >= low && v[0] <= high && v[1] >= low && v[1] <= high && v[2] >= low && v[2] <= high && v[3] >= low && v[3] <= high {
			continue
		}
		break
	}
	for i < len(values) && values[i] >= low && values[i] <= high {
		i += spacing
	}
	return i
}

func (m *Markers) judge(value float64) float64 {
	switch {
	case math.IsInf(value, 0) || m.isNamed(value):
		return math.NaN()
	case m.automatic && isCustomary(value) && (slices.Contains(m.Found, value) || m.isPlain(value)):
		if m.Count++; !slices.Contains(m.Found, value) && len(m.Found) < 8 {
			m.Found = append(m.Found, value)
		}
		return math.NaN()
	}
	m.widen(value)
	return value
}

func (m *Markers) isPlain(value float64) bool {
	width := m.high - m.low
	switch {
	case m.others < decode.EnoughRows && math.Abs(value) < 1e5 && value >= -99:
		return false
	case math.Abs(value) < 99:
		return m.low >= 0 && (value < 0 || width > 0 && value-m.high > width)
	case m.low > m.high:
		return true
	case value < 0:
		return m.low-value > width/2 || m.low >= 0
	}
	return value-m.high > max(width, value/10) && (width > 0 || value > 1000) && value != 32767 || value == 32767 && m.high < 1000 && width > 0
}

// Note says which markers were found in a place.
func (m *Markers) Note(place string) string {
	return fmt.Sprintf("%s in %s was taken to mean no value (%s); give --missing none if it is data",
		strings.Trim(fmt.Sprintf("%.7g", m.Found), "[]"), place, decode.Plural(m.Count, "time"))
}
