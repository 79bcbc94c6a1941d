package httpapi_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/auth"
)

func TestAFileBecomesANewSessionOrNone(t *testing.T) {
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	s := start(t, server.Config{Access: auth.Config{Tokens: writeToken + " read-write;" + labToken + " read-only"}})
	send := func(want int, path, body string) string {
		t.Helper()
		return s.send(want, path, strings.NewReader(body), "Authorization", "Bearer "+writeToken)
	}

	// A wave of 10 Hz that stands over 4 × 5 points, as NumPy writes it.
	array := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (200, 4, 5), }")
	for i := range 200 * 20 {
		array = binary.LittleEndian.AppendUint64(array, math.Float64bits(wave(i/20)*float64(i%20)))
	}
	if answer := send(400, "/field/file?extension=npy", string(array)); !strings.Contains(answer, "rate=") || strings.Contains(answer, scratch) {
		t.Errorf("with no step the answer is %s", answer)
	}
	send(200, "/field/file?extension=npy&dt=0.01", string(array))
	spectrum, err := s.client.Spectrum(t.Context(), "field")
	must(t, err)
	if !slices.Equal(spectrum.GetField().GetDimensions(), []uint32{4, 5}) || spectrum.GetOffset() != 200 || math.Abs(spectrum.GetModes()[0].GetFrequency()-10) > 1e-6 {
		t.Errorf("the field's spectrum is %v", spectrum)
	}
	for kind, want := range map[string]string{"shape": "<image ", "power": ">10.00<", "record": "largest pattern"} {
		if !strings.Contains(s.get(200, sessions+"/field/"+kind+".svg", "Authorization", "Bearer "+labToken), want) {
			t.Errorf("the field's %s lacks %q", kind, want)
		}
	}

	table := "time,x\n" + rows("%s,%g", 0, 5000)
	send(409, "/field/file", table)
	send(400, "/other/file?extension=../x", table)
	send(400, "/other/file", table+"50,oops,1,2\n"+rows("%s,%g", 5001, 5100))
	s.send(403, "/other/file", strings.NewReader(table), "Authorization", "Bearer "+labToken)
	s.get(404, sessions+"/other/spectrum", "Authorization", "Bearer "+labToken)
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("the temporary folder holds %v: %v", left, err)
	}
}
