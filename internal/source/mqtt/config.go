// Package mqtt reads samples from a topic of an MQTT broker.
//
// A [Subscription] keeps the connection, in a persistent MQTT 3.1.1 session at QoS 1, and
// queues what arrives. A [Reader] turns those messages into batches, drops redeliveries,
// and acknowledges a message once its samples are durable.
package mqtt

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/koopstream/koopstream/internal/source/decode"
)

var defaultPorts = map[string]string{"mqtt": "1883", "mqtts": "8883"}

// IsURL reports whether a path names a topic and not a file.
func IsURL(path string) bool {
	scheme, _, ok := strings.Cut(path, "://")
	return ok && defaultPorts[strings.ToLower(scheme)] != ""
}

// Config says what to subscribe to, and how to be let in.
type Config struct {
	// URL is mqtt://[USER[:PASSWORD]@]HOST[:PORT]/TOPIC, or mqtts:// for TLS.
	URL string
	// Password is used if the URL has none.
	Password string
	// CAFile has the authority to trust in place of the system's. CertFile and KeyFile
	// are a client certificate. Each is PEM, and implies TLS.
	CAFile, CertFile, KeyFile string
	// ClientID is the name under which the broker keeps messages while nobody reads them.
	ClientID string
	// RetryFor is the longest outage to ride out, or 0 for any.
	RetryFor time.Duration
	// Notify is told what the user should know at once.
	Notify func(message string)
}

// A target is a Config's broker and topic.
type target struct {
	scheme, address, topic string
	user, password         string
	tls                    *tls.Config
}

// String returns the URL without credentials.
func (t target) String() string {
	return decode.Printable(t.scheme + "://" + t.address + "/" + t.topic)
}

// target parses the URL, which no error repeats, as it may hold a password.
func (c Config) target() (target, error) {
	scheme, rest, _ := strings.Cut(c.URL, "://")
	authority, path, _ := strings.Cut(rest, "/") // in a topic, # and ? are not special
	broker, err := url.Parse(scheme + "://" + authority)
	topic, badTopic := url.PathUnescape(path)
	if err != nil || badTopic != nil || !isHost(broker.Hostname()) || strings.ContainsAny(authority, "#?") || !isFilter(topic) {
		return target{}, decode.Refuse("that is not the URL of a topic").
			Advise("write mqtt://USER@HOST:PORT/TOPIC, where the user and the port are optional, and percent-encode any %% or, in a password, / # ?")
	}
	t := target{scheme: broker.Scheme, topic: topic, user: broker.User.Username(), password: c.Password}
	if password, ok := broker.User.Password(); ok {
		t.password = password
	}
	if t.password != "" && t.user == "" {
		return target{}, decode.Refuse("there is a password for the broker, but no user").Advise("write mqtt://USER@HOST/TOPIC")
	}
	if t.scheme == "mqtts" || c.CAFile+c.CertFile+c.KeyFile != "" {
		t.scheme = "mqtts"
		t.tls, err = c.tlsConfig()
	}
	port := broker.Port()
	if port == "" {
		port = defaultPorts[t.scheme]
	}
	t.address = net.JoinHostPort(broker.Hostname(), port)
	return t, err
}

func isHost(host string) bool {
	return host != "" && utf8.ValidString(host) && !strings.ContainsAny(host, "[]")
}

// isFilter reports whether a topic is one that MQTT allows in a subscription.
func isFilter(topic string) bool {
	levels := strings.Split(topic, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#\x00") && level != "+" && (level != "#" || i < len(levels)-1) {
			return false
		}
	}
	return topic != "" && len(topic) < 1<<16 && utf8.ValidString(topic)
}

// matches reports whether the target's filter takes in a topic.
func (t target) matches(topic string) bool {
	levels := strings.Split(topic, "/")
	filter := strings.Split(t.topic, "/")
	for i, level := range filter {
		if level == "#" {
			return true
		}
		if i == len(levels) || level != "+" && level != levels[i] {
			return false
		}
	}
	return len(levels) == len(filter)
}

func (c Config) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		config.RootCAs = x509.NewCertPool()
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, decode.Refuse("%v", err).Advise("check --mqtt-ca")
		}
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, decode.Refuse("%s holds no PEM certificate", c.CAFile).Advise("check --mqtt-ca")
		}
	}
	if c.CertFile+c.KeyFile != "" {
		pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, decode.Refuse("the client certificate cannot be read (%v)", err).Advise("give both --mqtt-cert and --mqtt-key, in PEM")
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
