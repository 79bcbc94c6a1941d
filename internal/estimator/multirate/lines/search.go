package lines

import (
	"math"
	"slices"
)

const (
	// Resolution is the least distance, in bins, at which two peaks of a
	// periodogram are two lines and not one whose amplitude or phase varies.
	Resolution = 1.8
	// DynamicRange is the least share of the largest line that another may have.
	// Below it lie the harmonics of rounding in print and what filters let through.
	DynamicRange = 1e-5
	// MostLines is the most lines in one fit.
	MostLines = 24

	mostFolds    = 7 // of growth or decay over the record
	searchRounds = 5
	refineSteps  = 8
)

// Search adds to a fit the lines that stand in its residual, and returns the new
// fit with the tapered periodogram of what is then left. It goes on while there
// are peaks above least whose angles are wanted.
//
// Each round takes only the peaks near the largest, since weaker ones may be
// its leakage through holes in the record.
func Search(f *Fit, least float64, wanted func(angle float64) bool) (*Fit, *Periodogram, error) {
	given, bin := len(f.Exponents), f.record.Bin()
	rest := NewPeriodogram(f.Residual, true)
	for round := range searchRounds {
		for j := range f.Exponents {
			if _, amplitude := f.Strongest(j); imag(f.Exponents[j]) > 0 {
				least = max(least, DynamicRange*amplitude)
			}
		}
		peaks := slices.DeleteFunc(rest.Peaks(least), func(p Peak) bool {
			return slices.ContainsFunc(f.Exponents, func(s complex128) bool { return math.Abs(imag(s)-p.Angle) < Resolution*bin })
		})
		room := min(MostLines, f.record.Span()/8) - len(f.Exponents)
		if room <= 0 || !slices.ContainsFunc(peaks, func(p Peak) bool { return wanted(p.Angle) }) {
			break
		}
		exponents := slices.Clone(f.Exponents)
		for _, p := range peaks[:min(room, len(peaks))] {
			if p.Amplitude > peaks[0].Amplitude/30 || round == searchRounds-1 {
				exponents = append(exponents, complex(0, p.Angle))
			}
		}
		var err error
		if f, err = NewFit(f.record, exponents, refineSteps); err != nil {
			return nil, nil, err
		}
		rest = NewPeriodogram(f.Residual, true)
	}

	kept := slices.Clone(f.Exponents[:given])
	for j := given; j < len(f.Exponents); j++ {
		if f.standsAlone(j, rest) {
			kept = append(kept, f.Exponents[j])
		}
	}
	if len(kept) == len(f.Exponents) {
		return f, rest, nil
	}
	f, err := NewFit(f.record, kept, refineSteps)
	if err != nil {
		return nil, nil, err
	}
	return f, NewPeriodogram(f.Residual, true), nil
}

// SearchCrowd looks for lines so close together, in a short record, that each raises
// the noise floor under the others and Search finds none. It takes a fit with no
// lines and its tapered periodogram, and keeps peaks that pass once all are fitted.
func SearchCrowd(f *Fit, whole *Periodogram) (*Fit, *Periodogram, error) {
	const mostPeaks, leastHeight = 6, 12
	bin := f.record.Bin()
	peaks := whole.peaks(DynamicRange, func(channel int, angle, height float64) bool {
		return angle > fewestTurns*bin && height > leastHeight*whole.Floor(channel, angle-farReach*bin, angle+farReach*bin)
	})
	var exponents []complex128
	for _, p := range peaks[:min(len(peaks), mostPeaks, f.record.Span()/16)] {
		exponents = append(exponents, complex(0, p.Angle))
	}
	for len(exponents) > 1 {
		crowd, err := NewFit(f.record, exponents, refineSteps)
		if err != nil {
			return nil, nil, err
		}
		rest, failed, firm := NewPeriodogram(crowd.Residual, true), -1, false
		for j, s := range crowd.Exponents {
			channel, amplitude := crowd.Strongest(j)
			if math.Abs(real(s))*float64(f.record.Span()) > 1.5 || !crowd.standsAlone(j, rest) {
				failed = j
			}
			firm = firm || rest.Stands(channel, imag(s), rest.Height(amplitude))
		}
		switch {
		case failed >= 0:
			exponents = slices.Delete(exponents, failed, failed+1)
		case firm:
			return crowd, rest, nil
		default:
			return f, whole, nil
		}
	}
	return f, whole, nil
}

// standsAlone reports whether a fitted line is more than a sideband of a
// stronger one that is not steady. Such a line leaves as much power unexplained
// between the two as the sideband has.
func (f *Fit) standsAlone(line int, rest *Periodogram) bool {
	angle, bin := imag(f.Exponents[line]), f.record.Bin()
	channel, amplitude := f.Strongest(line)
	height := rest.Height(amplitude)
	// A peak that has run off to fit one end of the record is no longer that peak.
	if math.Abs(real(f.Exponents[line]))*float64(f.record.Span()) > mostFolds {
		return false
	}
	if height < 8*rest.Floor(channel, angle-nearReach*bin, angle+nearReach*bin) {
		return false
	}
	for j, s := range f.Exponents {
		distance := math.Abs(imag(s) - angle)
		if j == line || distance > nearReach*bin || f.Amplitude(j, channel) <= amplitude {
			continue
		}
		if distance < 0.8*Resolution*bin || height < 12*rest.Mean(channel, imag(s), distance+2*bin) {
			return false
		}
	}
	return true
}
