//go:build unix

package ingest

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/test/daemon"
)

// A cable passes connections on to an address, until it is cut.
type cable struct {
	address string

	mu  sync.Mutex
	cut context.CancelFunc // ends the newest connection
}

func newCable(t *testing.T, to string) *cable {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	c := &cable{address: listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.carry(t.Context(), near, to)
		}
	}()
	return c
}

func (c *cable) carry(ctx context.Context, near net.Conn, to string) {
	defer near.Close()
	far, err := net.Dial("tcp", to)
	if err != nil {
		return
	}
	defer far.Close()
	ctx, cut := context.WithCancel(ctx)
	c.mu.Lock()
	c.cut = cut
	c.mu.Unlock()
	for from, to := range map[net.Conn]net.Conn{near: far, far: near} {
		go func() {
			defer cut()
			_, _ = io.Copy(to, from)
		}()
	}
	<-ctx.Done()
}

func (c *cable) sever() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut()
}

// A broker is mosquitto, with a publisher, and a cable for the command.
type broker struct {
	*rig
	cable     *cable
	publisher paho.Client
}

func newBroker(t *testing.T) *broker {
	r, address := newRig(t), freeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	config := filepath.Join(r.dir, "mosquitto.conf")
	must(t, os.WriteFile(config, []byte("listener "+port+" 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\n"), 0o600))
	r.run("mosquitto", "-c", config)
	b := &broker{rig: r, cable: newCable(t, address), publisher: paho.NewClient(paho.NewClientOptions().AddBroker("mqtt://" + address))}
	testutil.Eventually(t, "mosquitto listens", func() bool {
		token := b.publisher.Connect()
		return token.Wait() && token.Error() == nil
	})
	t.Cleanup(func() { b.publisher.Disconnect(0) })
	return b
}

// subscribe starts the command on the topic rig, for the session of that name.
func (b *broker) subscribe(flags ...string) *daemon.Child {
	before := strings.Count(b.log.String(), "subscribed to")
	child := b.run(clientBinary, append([]string{"stream", "mqtt://" + b.cable.address + "/rig", "--server", b.grpc, "--session", "rig"}, flags...)...)
	testutil.Eventually(b.T, "the command subscribes", func() bool { return strings.Count(b.log.String(), "subscribed to") > before })
	return child
}

// publish sends a range of the samples, in messages of random sizes.
func (b *broker) publish(random *rand.Rand, from, to int, row func(int) string) {
	var token paho.Token
	for from < to {
		var text strings.Builder
		for end := min(from+1+random.IntN(*mostRows), to); from < end; from++ {
			text.WriteString(row(from) + "\n")
		}
		token = b.publisher.Publish("rig", 1, false, text.String())
	}
	token.Wait()
	must(b.T, token.Error())
}

// feed publishes all the samples, and makes one of the faults in turn while each part flows.
func (b *broker) feed(row func(int) string, faults ...func()) {
	const part = total / 10
	random := rand.New(rand.NewPCG(1, 2))
	for n := range total / part {
		var publishing sync.WaitGroup
		at := n*part + 1 + random.IntN(part/4)
		publishing.Go(func() { b.publish(random, n*part, (n+1)*part, row) })
		b.reaches("rig", at)
		faults[n%len(faults)]()
		publishing.Wait()
		b.reaches("rig", (n+1)*part)
	}
	testutil.Eventually(b.T, "all is durable", func() bool {
		session, _ := b.client.Session(b.Context(), "rig")
		return session.GetDurableOffset() >= total
	})
	b.Logf("the command lost the broker %d times, and the server %d", strings.Count(b.log.String(), "lost the broker"), strings.Count(b.log.String(), "lost the server"))
}

func TestMQTTWithTimesArrivesExactlyOnce(t *testing.T) {
	b := newBroker(t)
	command := b.subscribe()
	b.feed(func(i int) string { return fmt.Sprintf(`{"time": %s, "x": %s}`, stamp(i), value(i)) },
		b.cable.sever,
		b.restart,
		func() { // what the command has sent outlives it, and the broker sends that again
			command.Kill()
			command = b.subscribe()
		},
		func() { // only the broker is left with what was not durable
			b.server.Kill()
			command.Kill()
			b.restart()
			command = b.subscribe()
		},
		func() {
			b.server.Kill()
			b.cable.sever()
			b.restart()
		})
	b.holdsAll("rig", true)
}

// Without times the command must stay alive, but a refusal before it loses nothing.
func TestMQTTWithoutTimesArrivesExactlyOnce(t *testing.T) {
	b := newBroker(t)
	refused := b.subscribe()
	var mending sync.WaitGroup
	mending.Go(func() {
		<-refused.Exited
		b.subscribe("--rate", "1000")
	})
	b.feed(value, b.cable.sever, b.restart)
	mending.Wait()
	if code := refused.ProcessState.ExitCode(); code != 2 {
		t.Errorf("with no rate, the exit status was %d", code)
	}
	b.holdsAll("rig", false)
}
