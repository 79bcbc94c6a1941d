package main

import "testing"

func TestOnlyALargeHeapOfNumbersIsCollectedEarly(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct {
		live, scanned uint64
		want          int
	}{{0, 0, 100}, {100 * mib, mib, 100}, {4096 * mib, 512 * mib, 100}, {512 * mib, mib, 25}, {8192 * mib, mib, 10}} {
		if got := growthPercent(c.live, c.scanned); got != c.want {
			t.Errorf("%d bytes, of which %d are scanned, may grow by %d%%; want %d%%", c.live, c.scanned, got, c.want)
		}
	}
}
