//go:build unix

package crash

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	shared "github.com/koopstream/koopstream/internal/store/jetstream"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/test/daemon/cluster"
)

// A watchedCluster is a cluster, and a connection by which to find its leader.
type watchedCluster struct {
	*cluster.Cluster
	js jetstream.JetStream
}

func startCluster(t *testing.T) watchedCluster {
	c, err := cluster.Start(t.TempDir(), newLog(t))
	must(t, err)
	t.Cleanup(c.Kill)
	conn, err := nats.Connect(c.URL, nats.MaxReconnects(-1), nats.ReconnectWait(checkEvery))
	must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(t, err)
	return watchedCluster{c, js}
}

// leader waits until all three copies of the stream are current, and returns
// the node that leads it.
func (c watchedCluster) leader(t *testing.T) (node int) {
	testutil.Eventually(t, "the stream has three copies", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		stream, err := c.js.Stream(ctx, shared.DefaultName)
		if err != nil {
			return false
		}
		group := stream.CachedInfo().Cluster
		_, err = fmt.Sscanf(group.Leader, "n%d", &node)
		behind := func(peer *jetstream.PeerInfo) bool { return !peer.Current || peer.Offline || peer.Active > time.Second }
		return err == nil && len(group.Replicas) == 2 && !slices.ContainsFunc(group.Replicas, behind)
	})
	return node
}
