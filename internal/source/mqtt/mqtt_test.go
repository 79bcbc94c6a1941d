package mqtt

import (
	"fmt"
	"net"
	"strings"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"
)

func TestURLs(t *testing.T) {
	for url, want := range map[string]string{
		"mqtt://localhost/lab/#":            "mqtt://localhost:1883/lab/#  ",
		"MQTTS://me:a%2Fb@[::1]//+/x%20y?z": "mqtts://[::1]:8883//+/x y?z me a/b",
		"mqtt://me@localhost:9/a":           "mqtt://localhost:9/a me ",
		"mqtt://localhost":                  "",
		"mqtt://host]/a":                    "",
		"mqtt:///a":                         "",
		"mqtt://localhost/a+":               "",
		"mqtt://localhost/100%":             "",
		"mqtt://:secret@localhost/a":        "",
		"mqtt://me:secret/x@localhost/a":    "",
	} {
		got, err := Config{URL: url}.target()
		if err != nil && (want != "" || strings.Contains(err.Error(), "secret")) || err == nil && fmt.Sprint(got, " ", got.user, " ", got.password) != want {
			t.Errorf("%s gave %v, %v; want %q", url, got, err, want)
		}
	}
}

func FuzzURL(f *testing.F) {
	f.Add("me:pass@localhost:1/lab/+/#")
	f.Add("[::1]/a%2Fb")
	f.Fuzz(func(t *testing.T, rest string) {
		got, err := Config{URL: "mqtt://" + rest}.target()
		if err != nil {
			return
		}
		topic := strings.NewReplacer("+", "one", "#", "two/more").Replace(got.topic)
		if _, _, err := net.SplitHostPort(got.address); err != nil || !got.matches(topic) || got.matches(topic+"/x") != strings.HasSuffix(got.topic, "#") {
			t.Fatalf("%q gave the address %q and the topic %q", rest, got.address, got.topic)
		}
	})
}

// A packet is as much of a message as seen looks at.
type packet struct {
	paho.Message
	id      uint16
	payload string
	again   bool
}

func (p packet) Qos() byte         { return 1 }
func (p packet) MessageID() uint16 { return p.id }
func (p packet) Payload() []byte   { return []byte(p.payload) }
func (p packet) Duplicate() bool   { return p.again }

// A sensor that is stuck sends one payload under every number, as the numbers go round.
func TestARedeliveryNeedsNoTimes(t *testing.T) {
	s := newSeen()
	for i := range 200_000 {
		id := uint16(1 + i%65535)
		lostOnTheWay := i%1000 == 0
		if s.redelivered(delivery{Message: packet{id: id, payload: "0", again: lostOnTheWay}}) {
			t.Fatalf("message %d was taken for a redelivery", i)
		}
		if i%777 == 0 && !s.redelivered(delivery{Message: packet{id: id, payload: "0", again: true}}) {
			t.Fatalf("the redelivery of message %d was taken for new", i)
		}
	}
}

func TestRepeatsAndRestarts(t *testing.T) {
	s := newSeen()
	expect := func(payload string, start float64, repeated, newRun bool) {
		t.Helper()
		if r, n := s.place([]byte(fmt.Sprint(start, payload)), start); r != repeated || n != newRun {
			t.Errorf("%q at %g: repeated %v, new run %v", payload, start, r, n)
		}
	}
	for i := range 100 {
		expect("a", float64(i), false, false)
	}
	expect("a", 99, true, false)
	expect("a", 3, true, false)
	expect("late", 90.5, false, false)
	expect("wild", 1e15, false, false)
	expect("a", 100, false, false)
	expect("b", 0, false, true)
	expect("a", 1, false, false) // as in the run before, by chance
	expect("b", 1, false, false) // a coarse clock
	expect("b", 1, false, false)
}
