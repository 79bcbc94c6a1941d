package cli

import (
	"slices"
	"testing"
)

func TestColumnNamesMayHoldCommas(t *testing.T) {
	for text, want := range map[string][]string{
		"KE, G4":                 {"KE", "G4"},
		"U(0,1),p [m, rel],3":    {"U(0,1)", "p [m, rel]", "3"},
		`"Level, corrected",2`:   {"Level, corrected", "2"},
		`Pipe 3" (open`:          {`Pipe 3" (open`},
		"Gyroscope x (rad/s),1)": {"Gyroscope x (rad/s)", "1)"},
	} {
		var got names
		if err := got.Set(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gave %q, %v; want %q", text, []string(got), err, want)
		}
	}
}
