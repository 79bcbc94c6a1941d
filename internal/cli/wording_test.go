package cli

import "testing"

func TestSettingsBecomeFlags(t *testing.T) {
	for text, want := range map[string]string{
		"use fewer `delays`, or `method` auto":   "use fewer --delays, or --method auto",
		"a longer `half_life`, or a `step`":      "a longer --half-life, or a --dt",
		"Channel \"`rank`\" has no `such` thing": "Channel \"`rank`\" has no `such` thing",
	} {
		if got := withFlags(text); got != want {
			t.Errorf("%q became %q", text, got)
		}
	}
}
