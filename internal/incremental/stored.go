package incremental

// StoredBytes returns about the most bytes that Code writes of one unbroken run
// that has just been summed. Further runs add their edges.
func (c Config) StoredBytes() float64 {
	c = c.withDefaults()
	l, n, k := float64(c.Channels), float64(c.Delays), float64(c.Stride)
	sums := 16 * l * min(k, n+1) * (l*(n+1) + 2)
	return float64(c.Chunks) * (sums + 16*l*n)
}
