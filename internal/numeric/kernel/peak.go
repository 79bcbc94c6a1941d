package kernel

// spinRound is the number of arithmetic instructions in a round of Spin.
const spinRound = 240

// Spin issues rounds of independent vector FMAs and additions of the active set, with no loads
// or stores, and returns how many instructions that was. Timing it gives the core's peak vector
// instruction rate. It returns 0 for Portable, which has no vector instructions.
func Spin(rounds int) int {
	if Active() == Portable {
		return 0
	}
	const most = 1 << 12 // assembly cannot be preempted, so keep each call short
	for left := rounds; left > 0; left -= most {
		spin(min(left, most))
	}
	return rounds * spinRound
}

// LagSumsInstructions returns the arithmetic instructions that LagSums cannot do without on the
// active set: four for each full register of products. Divided by the time taken and by Spin's
// rate, it is the kernel's share of the core's peak.
func LagSumsInstructions(samples, lags int) float64 {
	width := map[ISA]float64{Portable: 1, NEON: 2, AVX2: 4, AVX512: 8}[Active()]
	return 4 * float64(samples) * float64(lags) / width
}
