package cell_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/source/cell"
)

func agreesWithStrconv(t *testing.T, text string) {
	t.Helper()
	got, ok := cell.Plain([]byte(text), '.')
	want, err := strconv.ParseFloat(strings.NewReplacer("d", "e", "D", "e").Replace(text), 64)
	valid := (err == nil || errors.Is(err, strconv.ErrRange)) && strings.Trim(text, "0123456789+-.eEdD") == "" && !strings.ContainsAny(text, "_xX")
	if ok != valid || ok && math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("%q gives %v, %v; strconv gives %v, %v", text, got, ok, want, err)
	}
}

func TestPlainIsCorrectlyRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 50000 {
		value := random.NormFloat64() * math.Pow(10, float64(random.IntN(50)-25))
		agreesWithStrconv(t, strconv.FormatFloat(value, "efg"[random.IntN(3)], random.IntN(22)-1, 64))
		// Halfway between two floats, and a last digit to either side.
		odd := 1<<53 | random.Uint64N(1<<53) | 1
		agreesWithStrconv(t, fmt.Sprintf("%de-2", odd*25+random.Uint64N(3)-1))
	}
}

func FuzzPlain(f *testing.F) {
	for _, text := range []string{"", "-", ".", "-0", "1.", ".5e+3", "1D-2", "1e", "0e-25", "1e400", "4.9e-324", "18446744073709551616", "0.1234567890123456789"} {
		f.Add(text)
	}
	f.Fuzz(agreesWithStrconv)
}

func TestNumbersUnderBothMarks(t *testing.T) {
	for text, want := range map[string]string{
		"1,234": "1234 1.234", "0,234": "no 0.234", "1.234,5": "no 1234.5", "1,234.5": "1234.5 no", "12,34,567.5": "1.2345675e+06 no",
		"1'234.5": "1234.5 no", "−1 234,5": "no -1234.5", "(2.5)": "-2.5 no", "2.5-": "-2.5 no", "-$3": "-3 -3", "3,5 €": "no 3.5",
		"1.5-100": "1.5e-100 no", "x=2": "2 2", "7 m/s": "7 7",
		"1,23,4": "no no", "12 34": "no no", "CH1": "no no", "3 apples": "no no", "1958-03": "no no", "--1": "no no", "0x10": "no no",
	} {
		number, _ := cell.ParseNumber(text)
		var got []string
		for _, mark := range []byte(".,") {
			value, ok := number.Under(mark)
			got = append(got, map[bool]string{true: fmt.Sprint(value), false: "no"}[ok])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %v, want %s", text, got, want)
		}
	}
}

func TestWhatIsNoStamp(t *testing.T) {
	for _, text := range []string{"1.5", "1,2,3", "1 2 3", "12:61", "May", "Time", "2024-01-01 25:00", "2024-01-01,5", "10.0.0.1 up", "2024-01-01 00:00 XYZ", "12:00:00,1.5"} {
		if stamp, ok := cell.ParseStamp([]byte(text)); ok {
			t.Errorf("%q gives %+v", text, stamp)
		}
	}
}

func FuzzStamp(f *testing.F) {
	f.Add("2024-02-29T23:59:59.25+05:30")
	f.Add("Mon, 2 Jan 2006 3:04 p.m. GMT+1")
	f.Add("1 days 00:00:01,5")
	f.Fuzz(func(t *testing.T, text string) {
		cell.IsMissing(text)
		cell.ParseNumber(text)
		stamp, ok := cell.ParseStamp([]byte(text))
		want, err := time.Parse(time.RFC3339Nano, text)
		if _, zone := want.Zone(); err != nil || want.Format(time.RFC3339Nano) != text || max(zone, -zone) > 14*3600 {
			return
		}
		days, exists := stamp.Date.Days(cell.DMY)
		midnight := int64(days)*86400 - int64(stamp.Zone)
		if clock := want.Sub(time.Unix(midnight, 0)).Seconds(); !ok || !exists || math.Abs(clock-stamp.Clock) > 1e-9 {
			t.Fatalf("%q gives %+v, %v", text, stamp, ok)
		}
	})
}
