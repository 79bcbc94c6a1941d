package cli_test

import (
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

func TestThePapersFlagsImplyItsMethod(t *testing.T) {
	u := newUserWithServer(t)
	u.write("a.csv", header+rows(tones, 0, 1000))
	for _, line := range []string{
		"analyze @a.csv --stride 3", "analyze @a.csv --threshold 1e-6", "analyze @a.csv --scale none", "stream @a.csv --session a --stride 3",
	} {
		s := u.run(line+" --json").exits(0, "the method is exact").last()
		if u.hasTones(s, 1000); s.GetMethod() != pb.Method_METHOD_EXACT {
			t.Errorf("%s used %v", line, s.GetMethod())
		}
	}
	u.run("analyze @a.csv --method auto --stride 3").exits(2, "takes no stride")
	u.ok("stream @a.csv --session b --method svd --stride 3")
	u.ok("stream @a.csv --session b --stride 3")
}

func TestFlagsThatRuleEachOtherOut(t *testing.T) {
	newUser(t).run("analyze - --dt 1 --rate 2").exits(2, "give --dt or --rate, not both")
}
