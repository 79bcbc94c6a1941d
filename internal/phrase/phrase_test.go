package phrase

import "testing"

func TestPhrases(t *testing.T) {
	for _, c := range [][2]string{
		{Number(999), "999"}, {Number(1000), "1,000"}, {Number(-123456), "-123,456"}, {Number(-1234567), "-1,234,567"},
		{Count(0, "run"), "0 runs"}, {Count(1, "run"), "1 run"}, {Count(12000, "run"), "12,000 runs"},
		{List(nil), ""}, {List([]string{"a"}), "a"}, {List([]string{"a", "b", "c"}), "a, b and c"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
