package estimator

import "testing"

func TestJudge(t *testing.T) {
	// At an angle of 1 and a tolerance of 1e-3, a standard error of 5e-4 is the most allowed.
	line := func(size, err, halfErr, halfShift float64) Line {
		return Line{Exponent: 1i, Size: size, AngleError: err, Half: Reading{1 + halfShift, halfErr}}
	}
	good, loose := line(1, 1e-4, 4e-4, 5e-4), line(1, 1e-3, 2e-3, 0)
	with := func(l Line, change func(*Line)) Line { change(&l); return l }
	for name, c := range map[string]struct {
		lines   []Line
		verdict Verdict
		needed  int64
	}{
		"no lines":                     {nil, NoOscillation, 0},
		"a decay":                      {[]Line{{Exponent: -0.1 + 0.05i, Size: 1}}, NoOscillation, 0},
		"under one turn":               {[]Line{{Exponent: 0.006i, Size: 1}}, NoOscillation, 0},
		"noise":                        {[]Line{with(good, func(l *Line) { l.Noise = true })}, NoOscillation, 0},
		"within the tolerance":         {[]Line{good}, Converged, 0},
		"not yet at half the span":     {[]Line{line(1, 4e-4, 6e-4, 0)}, Converging, 280},
		"moved since half the span":    {[]Line{line(1, 1e-4, 2e-4, 2e-3)}, Converging, 1000},
		"no reading at half the span":  {[]Line{line(1, 1e-4, 0, 0)}, Converging, 1000},
		"a resonance gains as 1/√m":    {[]Line{loose}, Converging, 7000},
		"a steady line as m^−3/2":      {[]Line{with(line(1, 4e-3, 1e-2, 0), func(l *Line) { l.Steady = true })}, Converging, 7000},
		"so may a young one":           {[]Line{{Exponent: 0.1i, Size: 1, AngleError: 4e-4, GrowthError: 4e-4}}, Converging, 7000},
		"a small line does not count":  {[]Line{good, line(0.09, 1, 1, 0)}, Converged, 0},
		"one above a tenth does":       {[]Line{good, with(loose, func(l *Line) { l.Size = 0.11 })}, Converging, 7000},
		"drift outweighs all the rest": {[]Line{loose, with(good, func(l *Line) { l.Drifting = true })}, Drifting, 0},
	} {
		j := Judge(&Estimate{Last: 999, Lines: c.lines}, 1e-3)
		if j.Verdict != c.verdict || j.Needed < c.needed || j.Needed > c.needed+1 {
			t.Errorf("%s: verdict %d and %d samples needed, want %d and %d", name, j.Verdict, j.Needed, c.verdict, c.needed)
		}
	}
	if j := Judge(&Estimate{Needed: 21}, 1e-3); j.Verdict != WarmingUp || j.Needed != 21 {
		t.Errorf("with too few samples: %+v", j)
	}
}
