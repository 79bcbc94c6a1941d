package jetstream

import (
	"bytes"
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/frame"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

func TestConformance(t *testing.T) {
	st.Run(t, func(t *testing.T) st.Opener {
		url := startNATS(t).ClientURL()
		return func() store.Store { return open(t, url, "a:1") }
	})
}

func BenchmarkCommit(b *testing.B) { st.BenchmarkCommit(b, open(b, startNATS(b).ClientURL(), "a:1")) }

func state(t *testing.T, s *Store) jetstream.StreamState {
	stream, err := s.js.Stream(t.Context(), s.name)
	st.Must(t, err)
	return stream.CachedInfo().State
}

func TestReplacedBytesAreRemoved(t *testing.T) {
	s := open(t, startNATS(t).ClientURL(), "a:1")
	lease := st.Put(t, s, "a", st.Sample(1, 1<<20))
	for range 3 * maxEntries {
		st.Must(t, st.Append(t, s, lease, []byte("slow feed")))
	}
	for range 3 * maxEntries {
		st.Must(t, s.Release(t.Context(), lease))
		_, err := st.Get(t, s, "a")
		st.Must(t, err)
		lease = s.leaseOf("a")
	}
	if messages := state(t, s).Msgs; messages > maxEntries+10 {
		t.Errorf("small entries pile up: %d messages", messages)
	}
	for _, size := range []int{300_000, 10} {
		st.Must(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: st.Bytes(2, size)}})[0])
		testutil.Eventually(t, "only the checkpoint is left", func() bool { return state(t, s).Bytes < uint64(size)+1000 })
	}
	st.Must(t, st.Append(t, s, lease, st.Bytes(3, 1<<20)))
	st.Must(t, s.Delete(t.Context(), lease))
	if messages := state(t, s).Msgs; messages != 0 {
		t.Errorf("%d messages outlive their session", messages)
	}
}

func TestLayoutIsAsDocumented(t *testing.T) {
	s := open(t, startNATS(t).ClientURL(), "a:1")
	// A released session named "a?>", as the first version wrote it.
	first := []byte("KSFR\x01\x00\x04\x00" + strings.Repeat("\x00", 32) + "\x00\x00\x00\x00\x00\x00\x00\x00" +
		"\x01\x00\x00\x00S" + "\x00\x00\x00\x00\x00\x00\x00\x00" + "\x0a\x00\x00\x00\x01\x00\x00\x00C\x01\x00\x00\x00R")
	sum := frame.Checksum(0, first)
	_, err := s.put(t.Context(), "koopstream.entry.YT8-", append(first, byte(sum), byte(sum>>8), byte(sum>>16), byte(sum>>24)))
	st.Must(t, err)
	st.Holds(t, s, "a?>", store.Session{Summary: []byte("S"), Checkpoint: []byte("C"), Records: [][]byte{[]byte("R")}})
}

func TestDamageIsSetAside(t *testing.T) {
	// replace puts an edited copy of the session's last entry after it.
	replace := func(edit func([]byte) []byte) func(*testing.T, *Store) {
		return func(t *testing.T, s *Store) {
			msg, err := s.get(t.Context(), query{Last: s.subject(entries, "bad")})
			st.Must(t, err)
			_, err = s.put(t.Context(), s.subject(entries, "bad"), edit(msg.Data))
			st.Must(t, err)
		}
	}
	remove := func(kind string) func(*testing.T, *Store) {
		return func(t *testing.T, s *Store) {
			msg, err := s.get(t.Context(), query{Sequence: 1, Next: s.subject(kind, "bad")})
			st.Must(t, err)
			st.Must(t, s.stream.DeleteMsg(t.Context(), msg.Sequence))
		}
	}
	for name, damage := range map[string]func(*testing.T, *Store){
		"flipped":      replace(func(b []byte) []byte { b[len(b)/2] ^= 8; return b }),
		"truncated":    replace(func(b []byte) []byte { return b[:len(b)-9] }),
		"missing part": remove(parts),
		"missing base": remove(entries),
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, startNATS(t).ClientURL(), "a:1")
			st.Put(t, s, "sound", st.Sample(1, 600_000))
			bad := st.Put(t, s, "bad", store.Session{Checkpoint: st.Bytes(2, 600_000)})
			st.Must(t, st.Append(t, s, bad, []byte("record")))
			damage(t, s)
			_, err := st.Get(t, s, "bad")
			st.IsCorrupt(t, err, "bad")
			st.Holds(t, s, "sound", st.Sample(1, 600_000))
			st.Must(t, s.Delete(t.Context(), s.leaseOf("bad")))
			last, err := s.get(t.Context(), query{Last: s.subject(aside, "bad")})
			st.Must(t, err)
			if !bytes.Contains(last.Data, st.Bytes(2, 600_000)[599_000:]) {
				t.Error("the checkpoint was not kept")
			}
		})
	}
}

func TestFullLosesNothingAndRecovers(t *testing.T) {
	s := open(t, startNATS(t).ClientURL(), "a:1")
	limit := func(bytes int64) {
		config := s.stream.CachedInfo().Config
		config.MaxBytes = bytes
		_, err := s.js.UpdateStream(t.Context(), config)
		st.Must(t, err)
	}
	limit(1 << 20)
	want, record := st.Sample(1, 100), st.Bytes(2, 100_000)
	lease := st.Put(t, s, "a", want)
	err := st.Append(t, s, lease, record)
	for ; err == nil && len(want.Records) < 100; err = st.Append(t, s, lease, record) {
		want.Records = append(want.Records, record)
	}
	st.Is(t, err, store.ErrFull)
	st.Is(t, s.Status().Err, store.ErrFull)
	limit(-1)
	st.Must(t, st.Append(t, s, lease, record))
	st.Must(t, s.Status().Err)
	want.Records = append(want.Records, record)
	st.Holds(t, s, "a", want)
}

func TestOutlivesRestartOfNATS(t *testing.T) {
	dir := t.TempDir()
	first := startNATS(t, func(o *server.Options) { o.StoreDir = dir })
	port := first.Addr().(*net.TCPAddr).Port
	s, want := open(t, first.ClientURL(), "a:1"), st.Sample(1, 300_000)
	lease := st.Put(t, s, "a", want)
	first.Shutdown()
	first.WaitForShutdown()
	testutil.Eventually(t, "the status shows it", func() bool { return s.Status().Err != nil })
	st.Is(t, s.Status().Err, store.ErrUnavailable)

	startNATS(t, func(o *server.Options) { o.StoreDir, o.Port = dir, port })
	st.Must(t, st.Append(t, s, lease, []byte("after")))
	st.Must(t, s.Status().Err)
	want.Records = append(want.Records, []byte("after"))
	st.Holds(t, s, "a", want)
}

// refused fails the test unless Open fails with the words, and with no password.
func refused(t *testing.T, options Options, words string) {
	t.Helper()
	options.Address = "a:1"
	s, err := Open(t.Context(), options)
	if err == nil {
		s.Close()
	}
	if err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "hunter") {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

func TestUnfitNATSIsRefused(t *testing.T) {
	refused(t, Options{URL: startNATS(t, func(o *server.Options) { o.JetStream = false }).ClientURL()}, "JetStream must be on")
	refused(t, Options{URL: startNATS(t, func(o *server.Options) { o.MaxPayload = 64 << 10 }).ClientURL()}, "max_payload")
	url := startNATS(t).ClientURL()
	refused(t, Options{URL: url, Name: "a.b"}, "letters")
	refused(t, Options{URL: url, Replicas: 3}, "--nats-replicas")
	_, err := open(t, url, "a:1").js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "other", MaxMsgsPerSubject: 1})
	st.Must(t, err)
	refused(t, Options{URL: url, Name: "other"}, "would lose sessions")
}

func TestPassword(t *testing.T) {
	address := startNATS(t, func(o *server.Options) { o.Username, o.Password = "u", "hunter2" }).Addr().String()
	st.Put(t, open(t, "nats://u:hunter2@"+address, "a:1"), "a", st.Sample(1, 10))
	refused(t, Options{URL: "nats://u:hunter3@" + address}, "credentials")
	refused(t, Options{URL: "nats://u:hunter%zz@" + address}, "not a URL")
}

func TestClientCertificate(t *testing.T) {
	authority := testcert.NewAuthority(t)
	own := authority.Issue(t)
	url := startNATS(t, func(o *server.Options) {
		o.TLSTimeout, o.TLSVerify = 30, true
		o.TLSConfig = &tls.Config{Certificates: []tls.Certificate{own.TLS}, ClientCAs: authority.Pool(), ClientAuth: tls.RequireAndVerifyClientCert}
	}).ClientURL()
	s, err := Open(t.Context(), Options{URL: url, Address: "a:1", CAFile: authority.CertFile, CertFile: own.CertFile, KeyFile: own.KeyFile})
	st.Must(t, err)
	st.Must(t, s.Close())
	refused(t, Options{URL: url, CAFile: authority.CertFile}, "cannot connect")
	refused(t, Options{URL: url, CertFile: own.CertFile, KeyFile: own.KeyFile}, "certificate")
}

func TestCredentialsFile(t *testing.T) {
	pair := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		keys, err := create()
		st.Must(t, err)
		public, err := keys.PublicKey()
		st.Must(t, err)
		return keys, public
	}
	signed := func(claims jwt.Claims, signer nkeys.KeyPair) string {
		token, err := claims.Encode(signer)
		st.Must(t, err)
		return token
	}
	operator, operatorID := pair(nkeys.CreateOperator)
	_, systemID := pair(nkeys.CreateAccount)
	account, accountID := pair(nkeys.CreateAccount)
	user, userID := pair(nkeys.CreateUser)
	claims, resolver := jwt.NewAccountClaims(accountID), &server.MemAccResolver{}
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, Streams: -1}
	st.Must(t, resolver.Store(accountID, signed(claims, operator)))
	st.Must(t, resolver.Store(systemID, signed(jwt.NewAccountClaims(systemID), operator)))
	url := startNATS(t, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.SystemAccount = []string{operatorID}, resolver, systemID
	}).ClientURL()

	seed, err := user.Seed()
	st.Must(t, err)
	credentials, err := jwt.FormatUserConfig(signed(jwt.NewUserClaims(userID), account), seed)
	st.Must(t, err)
	file := filepath.Join(t.TempDir(), "user.creds")
	st.Must(t, os.WriteFile(file, credentials, 0o600))
	s, err := Open(t.Context(), Options{URL: url, Address: "a:1", CredentialsFile: file})
	st.Must(t, err)
	st.Must(t, s.Close())
	refused(t, Options{URL: url}, "credentials")
}
