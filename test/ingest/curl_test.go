//go:build unix

package ingest

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// loop posts each piece until it has an answer. It sends every fifth twice, as if the
// first answer had been lost, since a kill rarely falls between a commit and its answer.
const loop = `
for n in $(seq 0 99); do
  for attempt in $(seq $((n % 5 == 0 ? 2 : 1))); do
    until curl -sSf -o /dev/null --data-binary "@$n.csv" "$1${2:+&offset=$((n * 1000))}"; do sleep 0.05; done
  done
done`

func TestACurlLoopArrivesExactlyOnce(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		query, offsets string
		row            func(int) string
	}{
		"times":   {"", "", func(i int) string { return stamp(i) + "," + value(i) }},
		"offsets": {"rate=1000", "yes", value},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			for n := range total / 1000 {
				var text strings.Builder
				for i := range 1000 {
					text.WriteString(c.row(1000*n+i) + "\n")
				}
				must(t, os.WriteFile(filepath.Join(r.dir, fmt.Sprint(n, ".csv")), []byte(text.String()), 0o600))
			}
			sender := r.run("bash", "-c", loop, "loop", "http://"+r.http+"/api/v1/sessions/rig/samples?"+c.query, c.offsets)
			random := rand.New(rand.NewPCG(1, 2))
			for at := 5000; at < total; at += total / 8 {
				r.reaches("rig", at)
				time.Sleep(time.Duration(random.IntN(20_000)) * time.Microsecond)
				r.restart()
			}
			r.reaches("rig", total)
			<-sender.Exited
			t.Logf("curl failed %d times", strings.Count(r.log.String(), "curl: ("))
			r.holdsAll("rig", c.offsets == "")
		})
	}
}
