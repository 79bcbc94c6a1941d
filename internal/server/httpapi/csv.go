package httpapi

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// writeModes writes one row for each mode in each channel.
func writeModes(w io.Writer, s *pb.Spectrum) {
	out := csv.NewWriter(w)
	defer out.Flush()
	_ = out.Write([]string{ // an error means that the reader has gone
		"session", "id", "channel", "frequency", "frequency_error", "angular_frequency", "growth_rate",
		"growth_rate_error", "damping_ratio", "amplitude", "amplitude_error", "phase", "residual", "converged",
	})
	for _, m := range s.GetModes() {
		for c, channel := range s.GetChannels() {
			of := func(values []float64) string {
				if c >= len(values) {
					return ""
				}
				return decimal(values[c])
			}
			_ = out.Write([]string{
				inert(s.GetSession()), strconv.Itoa(int(m.GetId())), inert(channel),
				decimal(m.GetFrequency()), decimal(m.GetFrequencyError()), decimal(m.GetAngularFrequency()),
				decimal(m.GetGrowthRate()), decimal(m.GetGrowthRateError()), decimal(m.GetDampingRatio()),
				of(m.GetAmplitudes()), of(m.GetAmplitudeErrors()), of(m.GetPhases()),
				decimal(m.GetResidual()), strconv.FormatBool(m.GetConverged()),
			})
		}
	}
}

// writeEigenfunction writes the columns of `koopstream eigenfunctions`.
func writeEigenfunction(w io.Writer, e *pb.GetEigenfunctionResponse) {
	out := csv.NewWriter(w)
	defer out.Flush()
	_ = out.Write([]string{"run", "time", "re", "im", "phase"})
	for _, run := range e.GetRuns() {
		for i := range min(len(run.GetRe()), len(run.GetIm())) {
			err := out.Write([]string{
				strconv.Itoa(int(run.GetNumber())), decimal(run.GetStartTime() + float64(i)*e.GetStep()),
				decimal(run.Re[i]), decimal(run.Im[i]), decimal(math.Atan2(run.Im[i], run.Re[i])),
			})
			if err != nil {
				return
			}
		}
	}
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// inert returns text that no spreadsheet takes for a formula. An apostrophe
// goes before a sign that could start one: at the start of the text, and after
// anything at which a spreadsheet set to another separator would start a cell.
func inert(text string) string {
	var out strings.Builder
	start := true
	for _, r := range text {
		if start && strings.ContainsRune("=+-@＝＋－＠", r) {
			out.WriteByte('\'')
		}
		out.WriteRune(r)
		start = strings.ContainsRune(",;\t\r\n", r) || start && (r == '"' || unicode.IsSpace(r))
	}
	return out.String()
}
