//go:build unix

package crash

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

func TestTheExampleSetsNATSUpToSync(t *testing.T) {
	t.Setenv("NATS_NAME", "n1")
	t.Setenv("NATS_PASSWORD", `"12e4"`)
	options, err := server.ProcessConfigFile("../../deploy/nats.conf")
	must(t, err)
	if !options.JetStream || !options.SyncAlways || options.Password != "12e4" || options.ServerName != "n1" || len(options.Routes) != 3 {
		t.Errorf("got %+v", options)
	}
}
