package cli_test

import (
	"errors"
	"io"
	"maps"
	"net"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

func TestAStreamOfAFileIsItsAnalysis(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(noisy(1), 0, 3000))
	want := u.ok("analyze @a.csv --json").last()
	for _, line := range []string{"stream @a.csv --pace 20000", "show"} {
		got := u.ok(line + " --session s --json").last()
		got.Session = want.GetSession()
		for i, mode := range got.GetModes()[:min(len(got.GetModes()), len(want.GetModes()))] {
			mode.Id = want.GetModes()[i].GetId() // ids depend on which solves ran
		}
		if !proto.Equal(got, want) {
			t.Errorf("%s gave\n%v\nand analyze\n%v", line, got, want)
		}
	}
}

func TestLastOnlyPrintsOneSpectrum(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 3000))
	printed := u.ok("stream @a.csv --session s --pace 20000 --last-only --json" + quick).spectra()
	if len(printed) != 1 {
		t.Fatalf("%d spectra were printed", len(printed))
	}
	u.hasTones(printed[0], 3000)
}

func TestRunningAgainResumesAndRefusesOtherInput(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 3000))
	u.write("other.csv", header+rows(tones, 0, 999)+"9.99,0\n"+rows(tones, 1000, 3000))
	u.hasTones(u.ok("stream @a.csv --session s --samples 1000 --json"+quick).last(), 1000)
	u.check(u.server.Stop())
	u.run("stream @a.csv --session s --retry-for 1ms").exits(1, "cannot reach", "koopstreamd")
	u.startServer()

	before := u.session("s")
	u.run("stream @other.csv --session s").exits(2, "other input", "--append")
	u.run("stream @a.csv --session s --samples 999").exits(2, "ends after 999")
	u.run("stream @a.csv --session s --method exact --delays 25").exits(2, "delays")
	if after := u.session("s"); after.GetReceivedOffset() != 1000 || !proto.Equal(after.GetDigest(), before.GetDigest()) {
		t.Fatalf("refused input made the session %v", after)
	}
	for range 2 {
		u.hasTones(u.ok("stream @a.csv --session s --json").last(), 3000)
	}
}

func TestAStreamWaitsForAServerThatIsStarting(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 500))
	u.check(u.server.Stop())
	// This stands in for the server until the first attempt has failed.
	early, err := net.Listen("tcp", u.env["KOOPSTREAM_SERVER"])
	u.check(err)
	c := u.run("stream @a.csv --session s --retry-for 1m --json" + quick)
	first, err := early.Accept()
	u.check(errors.Join(err, early.Close()))
	u.check(first.Close())
	u.startServer()
	u.hasTones(c.exits(0).last(), 500)
}

// live starts a stream whose standard input the test writes.
func (u *user) live(flags string, terminal bool) (*command, *io.PipeWriter) {
	r, w := io.Pipe()
	u.Cleanup(func() { w.Close() })
	return u.start("stream - --session s "+flags+quick, r, terminal), w
}

func (u *user) send(w io.Writer, text string) {
	_, err := io.WriteString(w, text)
	u.check(err)
}

func TestAStreamRidesOutARestart(t *testing.T) {
	u := newUserWithServer(t)
	c, pipe := u.live("--json", false)
	u.send(pipe, header+rows(tones, 0, 700))
	u.waitFor("s", 700)
	u.write("a.csv", header+rows(tones, 0, 700))
	u.run("stream @a.csv --session s").exits(1, "writer")
	u.check(u.server.Stop())
	u.send(pipe, rows(tones, 700, 2000))
	pipe.Close()
	testutil.Eventually(u, "the loss is noticed", func() bool { return strings.Contains(c.err.String(), "reconnecting") })
	u.startServer()
	u.hasTones(c.exits(0, "reconnected").last(), 2000)
}

func TestAStreamEndsWhenItCannotGoOn(t *testing.T) {
	for says, fault := range map[string]func(*user){
		"did not come back": func(u *user) { u.check(u.server.Stop()) },
		"delete":            func(u *user) { u.ok("delete --session s") },
	} {
		u := newUserWithServer(t)
		c, pipe := u.live("--retry-for 50ms", false)
		u.send(pipe, header+rows(tones, 0, 700))
		u.waitFor("s", 700)
		fault(u)
		c.exits(1, says) // though its input is still open
	}
}

func TestAnInterruptMakesWhatWasSentDurable(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 700))
	u.write("noise.csv", header+rows(noisy(0), 0, 700))
	c := u.run("stream @a.csv --follow --session followed --json" + quick)
	u.waitFor("followed", 700)
	c.interrupt()
	u.hasTones(c.exits(0).last(), 700)

	c = u.run("stream @noise.csv --follow --until-converged --session noise")
	u.waitFor("noise", 700)
	c.interrupt()
	c.exits(3, "interrupted")

	c = u.run("stream @a.csv --pace 2 --session slow --json" + quick)
	u.waitFor("slow", 1)
	c.interrupt()
	sent := c.exits(1, "durable").last().GetOffset()
	if s := u.session("slow"); s.GetDurableOffset() != sent || s.GetReceivedOffset() != sent {
		t.Errorf("%d samples were sent, and the session is %v", sent, s)
	}
	u.hasTones(u.ok("stream @a.csv --session slow --json").last(), 700)
}

func TestABrokenLineKeepsWhatCameBefore(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 20_000)+"200,1,2,3,4\n"+rows(tones, 20_001, 20_100))
	u.run("stream @a.csv --session s"+quick).exits(2, "line 20002", "keeps")
	u.write("a.csv", header+rows(tones, 0, 20_100))
	u.hasTones(u.ok("stream @a.csv --session s --json").last(), 20_100)
}

func TestAppend(t *testing.T) {
	u := newUserWithServer(t)
	for i, c := range []struct {
		flags string
		from  int
		runs  uint64
	}{{quick, 0, 1}, {" --join", 500, 1}, {"", 77, 2}} {
		u.write("a.txt", regexp.MustCompile(`(?m)^.*,`).ReplaceAllString(rows(tones, c.from, c.from+500), ""))
		s := u.ok("stream @a.txt --rate 100 --session s --append --json" + c.flags).last()
		u.hasTones(s, uint64(500*(i+1)))
		u.near("the runs", float64(s.GetInput().GetRuns()), float64(c.runs), 0)
	}
}

func TestUpdatesAreRedrawnInATerminalAndPlainInAPipe(t *testing.T) {
	u := newUserWithServer(t)
	c, pipe := u.live("", true)
	u.send(pipe, header+rows(tones, 0, 700))
	u.waitFor("s", 700)
	watcher := u.run("watch --session s")
	testutil.Eventually(u, "both show an update", func() bool {
		return strings.Contains(c.out.String(), "trend") && strings.Contains(watcher.out.String(), "Hz 10.0")
	})
	pipe.Close()
	c.exits(0).prints("\x1b[J", "▄")
	u.ok("finish --session s")
	if out := watcher.exits(0).prints("700 samples").out.String(); strings.ContainsAny(out, "\x1b\r") {
		t.Errorf("a pipe got %q", out)
	}
}

func TestTheLifeOfASession(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 1500))
	u.run("list").exits(0, "no sessions")
	u.ok("list --json").prints(`"sessions":[]`)
	u.ok("stream @a.csv --samples 1000 --session lab/a" + quick)
	u.ok("export --session lab/a --output @a.koop")
	exported := u.read("a.koop")
	u.run("export --session none --output @a.koop").exits(1, "none")
	if u.read("a.koop") != exported {
		t.Error("a failed export spoilt the file before it")
	}
	u.run("import @a.koop").exits(2, "lab/a")
	u.write("cut.koop", exported[:len(exported)/2])
	u.run("import @cut.koop --session cut").exits(2, "cut.koop")
	u.start("import - --session copy", strings.NewReader(u.ok("export --session lab/a").out.String()), false).exits(0).prints("copy", "1,000")
	u.hasTones(u.ok("stream @a.csv --session copy --json").last(), 1500)

	u.hasTones(u.ok("finish --session lab/a --json").last(), 1000)
	u.run("stream @a.csv --session lab/a").exits(1, "finished")
	if out := u.ok("list --prefix lab/").prints("lab/a", "1,000", "finished").out.String(); strings.Contains(out, "copy") {
		t.Errorf("the prefix let through %s", out)
	}
	u.ok("delete --session lab/a")
	for _, verb := range []string{"show", "watch", "delete", "forecast"} {
		u.run(verb+" --session lab/a").exits(1, "lab/a")
	}
}

func TestCredentialsByFlagAndByEnvironment(t *testing.T) {
	const token = "0123456789abcdef0123"
	authority := testcert.NewAuthority(t)
	own, mine := authority.Issue(t), authority.Issue(t)
	u := newUser(t)
	u.config.Access = auth.Config{Tokens: token + " read-only", CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: authority.CertFile}
	u.startServer()
	u.write("token", token+"\n")
	tls := " --ca " + authority.CertFile + " --cert " + mine.CertFile + " --key " + mine.KeyFile
	u.run("list").exits(1, "TLS")
	u.run("list"+tls).exits(1, "KOOPSTREAM_TOKEN")
	u.ok("list --token-file @token" + tls)

	maps.Copy(u.env, map[string]string{
		"KOOPSTREAM_CA": authority.CertFile, "KOOPSTREAM_CERT": mine.CertFile, "KOOPSTREAM_KEY": mine.KeyFile, "KOOPSTREAM_TOKEN": token,
	})
	u.ok("list")
	u.run("list --token wrong").exits(1, "token")
	u.run("delete --session s").exits(1, "read")
}
