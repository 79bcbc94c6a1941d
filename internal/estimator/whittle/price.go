package whittle

import "math"

// Prices are in nats of log likelihood. They are description lengths (Rissanen's MDL):
// what it takes to say where a term is, and to give each of its numbers to the
// precision that the data determine.
const (
	// surcharge on every term sets the rate of false alarms, at about one in a thousand
	// records of noise.
	surcharge = 2.0
	// drivePrice is for saying that noise drives a term, and drivePerChannel for its
	// strength in each further channel. It is low, since a resonance taken for a line has
	// errors that are too small, and a line taken for a resonance only larger ones.
	drivePrice, drivePerChannel = 3.5, 1.5
	// mixedPrice is for each channel that could have been mixed in to make a peak of noise.
	mixedPrice = 0.75
	// wanderPrice is for a peak whose skirts fall faster than a resonance's.
	wanderPrice = 6.0
	// degreePrice is for each degree of the trend, beside its coefficients.
	degreePrice = 1.5
)

// numbersPrice is the price of count complex numbers that together explain an energy,
// in units of the noise. It is all of the energy until that exceeds what chance gives.
func numbersPrice(energy, count float64) float64 {
	if energy <= count {
		return energy
	}
	return count * (1 + math.Log(energy/count))
}

// termPrice is that of an exponential with so many complex amplitudes among n samples.
func termPrice(n, energy, amplitudes float64, real bool) float64 {
	if real { // it has half the numbers, and only its rate to search for
		return surcharge + 3 + math.Log1p(energy)/2 + numbersPrice(energy, amplitudes/2)
	}
	return surcharge + math.Log(n) + math.Log1p(energy/amplitudes) + numbersPrice(energy, amplitudes)
}

// peakPrice is that of a resonance's variance, in so many independent channels.
func peakPrice(channels float64, p *peak) float64 {
	price := drivePrice + drivePerChannel*(channels-1)
	if p.wanders {
		price += wanderPrice
	}
	return price
}

// knotPrice is that of a bend in the background.
func knotPrice(n float64) float64 { return math.Log(n)/2 + surcharge }

// eventPrice is that of the time of an event.
func eventPrice(n float64) float64 { return math.Log(n) + 3*surcharge }
