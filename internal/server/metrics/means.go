package metrics

import (
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// LeadingChannels is how many channels of a session have their means shown.
const LeadingChannels = 4

var (
	sessionExplained = describe("session_explained_ratio", "Share of the variance that the modes account for.", "session")
	sessionMeans     = describe("session_means", "Channels whose mean is in this state.", "session", "state")

	channelMean      = describe("channel_mean", "Mean after the start-up, in one of the first channels.", "session", "channel")
	channelError     = describe("channel_mean_error", "Standard error of the mean.", "session", "channel")
	channelDeviation = describe("channel_deviation", "Standard deviation after the start-up.", "session", "channel")
)

func collectMeans(gauge func(*prometheus.Desc, float64, ...string), session string, spectrum *pb.Spectrum) {
	statistics, names := spectrum.GetStatistics(), spectrum.GetSeries()
	if len(names) == 0 {
		names = spectrum.GetChannels()
	}
	if len(statistics) == 0 || len(statistics) != len(names) {
		return
	}
	gauge(sessionExplained, spectrum.GetExplained(), session)
	counts := map[pb.MeanState]float64{}
	for _, s := range statistics {
		counts[s.GetState()]++
	}
	for number, name := range pb.MeanState_name {
		if state := pb.MeanState(number); state != pb.MeanState_MEAN_STATE_UNSPECIFIED {
			gauge(sessionMeans, counts[state], session, strings.ToLower(strings.TrimPrefix(name, "MEAN_STATE_")))
		}
	}
	var labels []string
	for c, s := range statistics[:min(len(statistics), LeadingChannels)] {
		// Two series with the same labels would fail the whole scrape.
		label := names[c]
		for label == "" || slices.Contains(labels, label) {
			label += "#" + strconv.Itoa(c+1)
		}
		labels = append(labels, label)
		gauge(channelMean, s.GetMean(), session, label)
		gauge(channelError, s.GetMeanError(), session, label)
		gauge(channelDeviation, s.GetDeviation(), session, label)
	}
}
