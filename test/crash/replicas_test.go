//go:build unix

package crash

import (
	"cmp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/store/jetstream"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/test/daemon"
)

// servedWithin is how soon after a fault every session must take samples again.
const servedWithin = 10 * time.Second

func TestReplicasLoseNothing(t *testing.T) {
	nats, output, front, moment := startCluster(t), newLog(t), newBalancer(t), moments()
	replicas := make([]*daemon.Server, 3)
	start := func(i int) {
		replicas[i] = serve(t, output, "--nats", nats.URL, "--commit-interval", "100ms")
		front.add(replicas[i])
	}
	for i := range replicas {
		start(i)
	}
	observer, err := jetstream.Open(t.Context(), jetstream.Options{URL: nats.URL, Address: "observer"})
	must(t, err)
	defer observer.Close()
	owner := func(session string) (i int) {
		testutil.Eventually(t, session+" has an owner", func() bool {
			address, _ := observer.Owner(t.Context(), session)
			i = slices.IndexFunc(replicas, func(s *daemon.Server) bool { return s.GRPC == address })
			return i >= 0
		})
		return i
	}

	// Each fault returns how to mend it, which waits until the sessions flow.
	trials := []struct {
		name  string
		fault func(session string) (mend func())
		took  []time.Duration
	}{
		{name: "owner killed", fault: func(session string) func() {
			i := owner(session)
			replicas[i].Kill()
			return func() { start(i) }
		}},
		{name: "owner paused", fault: func(session string) func() {
			paused := replicas[owner(session)].Process
			must(t, paused.Signal(syscall.SIGSTOP))
			return func() { must(t, paused.Signal(syscall.SIGCONT)) }
		}},
		{name: "NATS leader killed", fault: func(string) func() {
			i := nats.leader(t)
			nats.Nodes[i].Kill()
			return func() { must(t, nats.StartNode(i)) }
		}},
		{name: "NATS follower and owner killed", fault: func(session string) func() {
			i, follower := owner(session), (nats.leader(t)+1)%len(nats.Nodes)
			nats.Nodes[follower].Kill()
			replicas[i].Kill()
			return func() { must(t, nats.StartNode(follower)); start(i) }
		}},
	}
	feeds := startFeeds(t, front.address, 10_000)
	for n := range cmp.Or(*faults, 3) {
		trial := &trials[n%len(trials)]
		feeds.flowing(t)
		moment(300 * time.Millisecond)
		mend := trial.fault(kinds[n%len(kinds)].name)
		trial.took = append(trial.took, feeds.flowing(t).Round(time.Millisecond))
		mend()
	}
	for _, trial := range trials {
		if slices.Sort(trial.took); len(trial.took) == 0 {
			continue
		}
		slowest := slices.Max(trial.took)
		t.Logf("%s, %d times: durable again after %v at the median and %v at most", trial.name, len(trial.took), trial.took[len(trial.took)/2], slowest)
		// A time means little on a machine that is running other tests.
		if slowest > servedWithin && *faults > 0 {
			t.Errorf("%s: the target is %v, and the times were %v", trial.name, servedWithin, trial.took)
		}
	}
	feeds.finish(t)

	for _, replica := range replicas {
		for _, feed := range feeds.all {
			session, err := dial(t, replica.GRPC).Session(t.Context(), feed.name)
			must(t, err)
			if want := feed.writer.Progress().Written; session.GetDurableOffset() != want {
				t.Errorf("the replica at %s says that %s has %d samples, not %d", replica.GRPC, feed.name, session.GetDurableOffset(), want)
			}
		}
	}
	if strings.Contains(output.String(), "damaged") {
		t.Error("a fault damaged the store")
	}
}
