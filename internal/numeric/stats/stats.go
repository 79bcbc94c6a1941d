// Package stats holds the statistics that several estimators share.
package stats

import "gonum.org/v1/gonum/stat/distuv"

// StudentQuantile returns the size that Student's t exceeds, either way, with a given chance.
func StudentQuantile(freedom, chance float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1 - chance/2)
}

// TwoErrors returns the factor that widens a standard error from so many degrees of freedom,
// so that two of it cover as often as two known deviations do.
func TwoErrors(freedom float64) float64 {
	return StudentQuantile(freedom, 2*distuv.UnitNormal.Survival(2)) / 2
}

// Median returns the middle one of x, the higher of two, in linear time. It reorders x.
func Median(x []float64) float64 {
	low, high, middle := 0, len(x)-1, len(x)/2
	for low < high {
		pivot, i, j := x[middle], low, high
		for i <= j {
			for x[i] < pivot {
				i++
			}
			for x[j] > pivot {
				j--
			}
			if i <= j {
				x[i], x[j] = x[j], x[i]
				i, j = i+1, j-1
			}
		}
		if j < middle {
			low = i
		}
		if middle < i {
			high = j
		}
	}
	return x[middle]
}
