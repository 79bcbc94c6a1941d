package cli_test

import (
	"crypto/tls"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"
	nats "github.com/nats-io/nats-server/v2/server"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/wire"
)

// A broker is the MQTT side of a NATS server, with a client that publishes to it.
type broker struct {
	*user
	address   string
	publisher paho.Client
	running   *command // the last to subscribe
}

func newBroker(t *testing.T, mqtt nats.MQTTOpts, trust *tls.Config) *broker {
	u := newUserWithServer(t)
	mqtt.Host, mqtt.Port = "127.0.0.1", -1
	options := &nats.Options{ServerName: "broker", Host: "127.0.0.1", Port: -1, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, MQTT: mqtt}
	s, err := nats.NewServer(options)
	u.check(err)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(testutil.Patience) {
		t.Fatal("the broker did not start")
	}
	b := &broker{user: u, address: net.JoinHostPort("127.0.0.1", fmt.Sprint(options.MQTT.Port))}
	scheme := "mqtt://"
	if trust != nil {
		scheme = "mqtts://"
	}
	b.publisher = paho.NewClient(paho.NewClientOptions().AddBroker(scheme + b.address).SetTLSConfig(trust).
		SetUsername(mqtt.Username).SetPassword(mqtt.Password).SetAutoReconnect(false))
	b.wait(b.publisher.Connect())
	t.Cleanup(func() { b.publisher.Disconnect(0) })
	return b
}

func (b *broker) wait(token paho.Token) {
	b.Helper()
	token.Wait()
	b.check(token.Error())
}

// subscribe starts the command on a topic, for the session of the same name.
func (b *broker) subscribe(topic, flags string) *command {
	b.Helper()
	c := b.start(fmt.Sprintf("stream mqtt://%s/%s --session %[2]s --json %s%s", b.address, topic, flags, quick), nil, false)
	testutil.Eventually(b.T, "the command subscribes", func() bool { return strings.Contains(c.err.String(), "subscribed") || len(c.status) > 0 })
	b.running = c
	return c
}

func (b *broker) publish(topic string, messages ...string) {
	b.Helper()
	for _, text := range messages {
		b.wait(b.publisher.Publish(topic, 1, false, text))
	}
}

// holds waits until so many samples are durable, and returns the session.
func (b *broker) holds(name string, count int) (session *pb.Session) {
	b.Helper()
	client, err := sdk.Dial(b.server.GRPCAddr(), sdk.Options{})
	b.check(err)
	defer client.Close()
	testutil.Eventually(b.T, fmt.Sprint(name, " has ", count, " durable samples"), func() bool {
		ended := len(b.running.status) > 0
		session, _ = client.Session(b.Context(), name) // it may not exist yet
		if ended && session.GetDurableOffset() < uint64(count) {
			b.Fatalf("the command ended after %d samples:\n%s", session.GetDurableOffset(), &b.running.err)
		}
		return session.GetDurableOffset() >= uint64(count)
	})
	return session
}

func reading(i int) float64 {
	return math.Round(1e4*math.Cos(0.2*math.Pi*float64(i)+0.01*float64(i))) / 1e4
}

func readings(from, to int) (values []float64) {
	for i := from; i < to; i++ {
		values = append(values, reading(i))
	}
	return values
}

// timedMessages are JSON objects with a sample each, at 100 a second from time 0.
func timedMessages(from, to int) (messages []string) {
	for i := from; i < to; i++ {
		messages = append(messages, fmt.Sprintf(`{"time": %.2f, "x": %v}`, float64(i)/100, reading(i)))
	}
	return messages
}

func TestEveryFormOfMessage(t *testing.T) {
	b := newBroker(t, nats.MQTTOpts{}, nil)
	const count = 200
	list := func(i, n int) string { return strings.ReplaceAll(fmt.Sprint(readings(i, i+n)), " ", ",") }
	for name, form := range map[string]struct {
		flags string
		size  int
		write func(i int) string
	}{
		"number": {"--rate 100", 1, func(i int) string { return fmt.Sprint(reading(i)) }},
		"row":    {"", 1, func(i int) string { return fmt.Sprintf("%.2f,%v\r\n", 1.7e9+float64(i)/100, reading(i)) }},
		"object": {"", 1, func(i int) string { return timedMessages(i, i+1)[0] }},
		"lines":  {"", 5, func(i int) string { return strings.Join(timedMessages(i, i+5), "\n") }},
		"list":   {"--rate 100 --layout series", 10, func(i int) string { return list(i, 10) }},
		"block": {"", 10, func(i int) string { // whose stamps jitter by two samples
			return fmt.Sprintf(`{"ts": %.3f, "rate": 100, "samples": %s}`, 1.7e9+float64(i)/100+0.02*math.Sin(float64(i)), list(i, 10))
		}},
	} {
		b.wait(b.publisher.Publish(name, 1, true, form.write(7))) // retained from long ago
		c := b.subscribe(name, form.flags+fmt.Sprint(" --samples ", count))
		b.publish(name, "online")
		for i := 0; i < count; i += form.size {
			b.publish(name, form.write(i))
		}
		if got := b.holds(name, count); got.GetDigest().GetValues() != wire.Checksum(0, readings(0, count)) {
			t.Errorf("%s: the session has other samples: %v", name, got)
		}
		spectra := c.exits(0).spectra()
		b.near(name+"'s frequency", spectra[len(spectra)-1].GetModes()[0].GetFrequency(), 10+0.5/math.Pi, 1e-3)
	}
}

func TestATopicCountsEachSampleOnce(t *testing.T) {
	b := newBroker(t, nats.MQTTOpts{}, nil)
	c := b.subscribe("rig", "")
	b.publish("rig", timedMessages(0, 60)...)
	b.publish("rig", timedMessages(10, 100)...) // the publisher sends some again
	b.publish("rig", `{"time": 1.00, "x`)
	b.holds("rig", 100)
	b.check(b.server.Stop())
	b.publish("rig", timedMessages(100, 150)...)
	b.startServer()
	b.holds("rig", 150)
	c.interrupt()
	c.exits(0, "1 message so far could not be read")

	// The broker keeps what comes while nobody reads.
	b.publish("rig", timedMessages(140, 200)...)
	c = b.subscribe("rig", "")
	if got := b.holds("rig", 200).GetDigest(); got.GetValues() != wire.Checksum(0, readings(0, 200)) || got.GetRuns() != 0 {
		t.Errorf("the session has other samples, or several runs: %v", got)
	}

	for i := range 50 { // the device restarts
		b.publish("rig", fmt.Sprintf(`{"time": %.2f, "x": %v}`, float64(i)/100, reading(i+3)))
	}
	if got := b.holds("rig", 250).GetDigest(); got.GetRuns() != wire.ChecksumRun(0, 200) {
		t.Errorf("no run starts where the clock did: %v", got)
	}
	c.interrupt()
	c.exits(0, "the clock went back")
}

func TestAGarbledMessageAndRefusals(t *testing.T) {
	b := newBroker(t, nats.MQTTOpts{}, nil)
	c := b.subscribe("rig", "")
	for i := range 30 {
		b.publish("rig", fmt.Sprint(reading(i)))
	}
	c.exits(2, "mqtt://"+b.address+"/rig", "--rate")

	c = b.subscribe("bare", "--rate 100")
	for i := range 30 {
		b.publish("bare", fmt.Sprint(reading(i)))
	}
	b.publish("bare", "0.?5", "0.25")
	want := wire.Checksum(0, append(readings(0, 30), math.NaN(), 0.25))
	if got := b.holds("bare", 32); got.GetDigest().GetValues() != want {
		t.Errorf("the session has other samples: %v", got)
	}
	c.interrupt()
	c.exits(0)

	c = b.subscribe("bare", "") // the session has the rate
	b.publish("bare", "0.5")
	if got := b.holds("bare", 33).GetDigest(); got.GetRuns() != wire.ChecksumRun(0, 32) {
		t.Errorf("a restarted command began no run: %v", got)
	}
	c.interrupt()
	c.exits(0)

	c = b.subscribe("blocks", "")
	for i := range 21 {
		b.publish("blocks", fmt.Sprintf(`{"rate": %d, "samples": [%d, 2, 3, 1, 5, 6]}`, 100+100*(i/20), i))
	}
	c.exits(2, "step")

	c = b.subscribe("lab/+", "--rate 100")
	b.publish("lab/a", "1")
	b.publish("lab/b", "2")
	c.exits(2, `"lab/a" and "lab/b"`)
	for url, says := range map[string]string{
		"mqtt://" + b.address: "TOPIC", "mqtt://" + b.address + "/a/#/b": "TOPIC", "mqtt://" + b.address + "/a -": "only input",
		"mqtt://" + b.address + "/a --from 3": "--from",
	} {
		b.run("stream --session other "+url).exits(2, says)
	}
}

func TestABrokerWithTLSAndAPassword(t *testing.T) {
	authority := testcert.NewAuthority(t)
	own, client := authority.Issue(t), authority.Issue(t)
	b := newBroker(t, nats.MQTTOpts{
		Username: "rig", Password: "a pass/word", TLSTimeout: testutil.Patience.Seconds(),
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{own.TLS}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: authority.Pool()},
	}, &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{client.TLS}})
	secret := filepath.Join(t.TempDir(), "password")
	b.check(os.WriteFile(secret, []byte("a pass/word\n"), 0o600))
	stream := func(user, flags string) *command { // start would put a folder in place of the @
		c := &command{user: b.user, line: "stream mqtts://" + user + "@" + b.address + "/a --session a --samples 30 " + flags, status: make(chan int, 1)}
		process := cli.Process{Stdout: &c.out, Stderr: &c.err, Getenv: func(name string) string { return b.env[name] }}
		go func() { c.status <- cli.Run(t.Context(), strings.Fields(c.line), process) }()
		return c
	}
	trusted := fmt.Sprintf("--mqtt-ca %s --mqtt-cert %s --mqtt-key %s", authority.CertFile, client.CertFile, client.KeyFile)
	stream("rig", "--mqtt-password-file "+secret).exits(2, "--mqtt-ca")
	if c := stream("rig:wrong-word", trusted).exits(2, "does not let this user in"); strings.Contains(c.err.String(), "wrong-word") {
		t.Errorf("the password is in %q", &c.err)
	}
	c := stream("rig", trusted+" --mqtt-password-file "+secret)
	testutil.Eventually(t, "the command subscribes", func() bool { return strings.Contains(c.err.String(), "subscribed") || len(c.status) > 0 })
	b.publish("a", timedMessages(0, 30)...)
	b.running = c
	b.holds("a", 30)
	c.exits(0)
}
