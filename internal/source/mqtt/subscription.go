package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
	"golang.org/x/sync/semaphore"

	"github.com/koopstream/koopstream/internal/source/decode"
	"github.com/koopstream/koopstream/internal/source/feed"
)

const (
	// The queue holds at most so many messages and bytes. Then the broker has to wait.
	// With those that are pending they must be few enough for a redelivery to be recognised.
	queueLength = remembered / 8
	queueBytes  = 64 << 20

	keepAlive    = 10 * time.Second
	answerWithin = 10 * time.Second
	// farewell is how long the last acknowledgements have to get out, in milliseconds.
	farewell = 1000

	refusedSubscription = 0x80
)

// A delivery is a message as it arrived.
type delivery struct {
	paho.Message
	// afterLoss says that the messages before it may have been lost.
	afterLoss bool
	// late says that it is sent again behind newer ones, as some brokers do after a timeout.
	late bool
}

func (d delivery) weight() int64 { return min(int64(len(d.Payload())+len(d.Topic())), queueBytes) }

// A Subscription queues a topic's messages, through outages, until it is closed.
type Subscription struct {
	config Config
	target target
	queue  chan delivery
	room   *semaphore.Weighted
	ctx    context.Context // its cause says why the subscription ended
	end    context.CancelCauseFunc
	closed chan struct{}
}

// A connection is one to the broker, which has subscribed.
type connection struct {
	client paho.Client
	// lost receives once the connection is down, and nothing more is queued from it.
	lost chan error
}

// Subscribe connects, and fails promptly if it cannot. ctx bounds only that.
func Subscribe(ctx context.Context, config Config) (*Subscription, error) {
	t, err := config.target()
	if err != nil {
		return nil, err
	}
	s := &Subscription{config: config, target: t, queue: make(chan delivery, queueLength), room: semaphore.NewWeighted(queueBytes), closed: make(chan struct{})}
	s.ctx, s.end = context.WithCancelCause(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, func() { s.end(ctx.Err()) })()
	if host, _, _ := net.SplitHostPort(t.address); t.password != "" && t.tls == nil && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		s.say("warning: the password goes to %s unencrypted; use mqtts://", t.address)
	}
	c, err := s.connect(false)
	if err != nil {
		s.end(err)
		return nil, err
	}
	s.say("subscribed to %s", t)
	go s.keep(c)
	return s, nil
}

// String returns the URL, without credentials.
func (s *Subscription) String() string { return s.target.String() }

func (s *Subscription) say(format string, args ...any) {
	if s.config.Notify != nil {
		s.config.Notify(decode.Printable(fmt.Sprintf(format, args...)))
	}
}

// connect makes one attempt, which may follow a lost connection. An error that waiting
// will not mend is a *decode.Error.
func (s *Subscription) connect(again bool) (*connection, error) {
	c := &connection{lost: make(chan error, 1)}
	// The broker may send before Connect has said whether it kept the session.
	kept := make(chan bool, 1)
	begun := false // with messages that are sent for the first time
	receive := func(_ paho.Client, m paho.Message) {
		if m.Retained() || !s.target.matches(m.Topic()) { // old, or of a subscription that this id once had
			m.Ack()
			return
		}
		d := delivery{Message: m, afterLoss: again && (!<-kept || m.Qos() == 0), late: begun && m.Duplicate()}
		again, begun = false, begun || !m.Duplicate()
		if s.room.Acquire(s.ctx, d.weight()) == nil {
			select {
			case s.queue <- d:
			case <-s.ctx.Done():
			}
		}
	}
	tell := again
	c.client = paho.NewClient(paho.NewClientOptions().
		AddBroker(s.target.scheme + "://" + s.target.address).SetTLSConfig(s.target.tls).
		SetUsername(s.target.user).SetPassword(s.target.password).SetClientID(s.config.ClientID).
		SetProtocolVersion(4).SetCleanSession(false).SetAutoReconnect(false).SetAutoAckDisabled(true).
		SetKeepAlive(keepAlive).SetPingTimeout(answerWithin).SetConnectTimeout(answerWithin).SetWriteTimeout(answerWithin).
		SetDefaultPublishHandler(receive).
		SetConnectionLostHandler(func(_ paho.Client, err error) { c.lost <- err }))

	connecting := c.client.Connect().(*paho.ConnectToken)
	err := s.await(connecting)
	kept <- err == nil && connecting.SessionPresent()
	if err == nil && tell && !connecting.SessionPresent() {
		s.say("warning: the broker has forgotten the subscription, so what was published meanwhile is lost")
	}
	if err == nil {
		err = s.subscribe(c.client)
	}
	if err != nil {
		c.client.Disconnect(0)
		return nil, s.explain(err)
	}
	return c, nil
}

func (s *Subscription) subscribe(client paho.Client) error {
	subscribing := client.Subscribe(s.target.topic, 1, nil).(*paho.SubscribeToken)
	if err := s.await(subscribing); err != nil {
		return err
	}
	for _, granted := range subscribing.Result() {
		switch granted {
		case refusedSubscription:
			return s.refuse("the broker refuses the subscription", "check that this user may read the topic")
		case 0:
			s.say("warning: the broker grants only QoS 0, so messages can be lost")
		}
	}
	return nil
}

func (s *Subscription) await(token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-time.After(3 * answerWithin):
		return errors.New("no answer")
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}

func (s *Subscription) refuse(cause, fix string) error {
	return &decode.Error{File: s.String(), Cause: cause, Fix: fix}
}

// explain says what to do about a failure to connect.
func (s *Subscription) explain(err error) error {
	_, explained := errors.AsType[*decode.Error](err)
	unverified, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case explained || s.ctx.Err() != nil:
		return err
	case errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		return s.refuse("the broker does not let this user in", "write mqtt://USER@HOST/TOPIC, and give --mqtt-password-file")
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		return s.refuse("the broker rejects the client id", "give another with --mqtt-client-id")
	case untrusted:
		return s.refuse(unverified.Error(), "give the authority that signed the broker's certificate with --mqtt-ca")
	}
	return fmt.Errorf("cannot reach the broker at %s (%w); check the address, and whether it wants TLS or a client certificate", s.target.address, err)
}

// keep replaces each connection that is lost, until the subscription ends.
func (s *Subscription) keep(c *connection) {
	defer close(s.closed)
	for {
		select {
		case <-s.ctx.Done():
			c.client.Disconnect(farewell)
			return
		case cause := <-c.lost:
			s.say("lost the broker (%v); reconnecting", cause)
		}
		var err error
		c, err = s.reconnect()
		if err != nil {
			s.end(err)
			return
		}
		s.say("reconnected to the broker")
	}
}

func (s *Subscription) reconnect() (*connection, error) {
	since := time.Now()
	for delay := 100 * time.Millisecond; ; delay = min(2*delay, 2*time.Second) {
		select {
		case <-time.After(delay/2 + rand.N(delay/2)):
		case <-s.ctx.Done():
			return nil, context.Cause(s.ctx)
		}
		c, err := s.connect(true)
		_, lasting := errors.AsType[*decode.Error](err)
		if err == nil || lasting || s.config.RetryFor > 0 && time.Since(since) >= s.config.RetryFor {
			return c, err
		}
	}
}

// next returns the next message, or feed.ErrIdle if none comes within patience.
func (s *Subscription) next(ctx context.Context, patience time.Duration) (delivery, error) {
	var expired <-chan time.Time
	ended := s.ctx.Done()
	switch {
	case ctx.Err() != nil:
		return delivery{}, ctx.Err()
	case len(s.queue) > 0:
		ended = nil // what has arrived comes before the end
	case patience == 0:
		return delivery{}, feed.ErrIdle
	case patience != feed.Forever:
		expired = time.After(patience)
	}
	select {
	case d := <-s.queue:
		s.room.Release(d.weight())
		return d, nil
	case <-expired:
		return delivery{}, feed.ErrIdle
	case <-ended:
		return delivery{}, context.Cause(s.ctx)
	case <-ctx.Done():
		return delivery{}, ctx.Err()
	}
}

// Close disconnects. The broker keeps what has not been acknowledged, and what is yet to come.
func (s *Subscription) Close() {
	s.end(context.Canceled)
	<-s.closed
}
