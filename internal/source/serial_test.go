package source_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/koopstream/koopstream/internal/source"
)

// bootMessages are what devices send as they start.
var bootMessages = map[string]string{
	"ESP32": "ets Jun  8 2016 00:22:57\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\nconfigsip: 0, SPIWP:0xee\r\n" +
		"mode:DIO, clock div:1\r\nload:0x3fff0018,len:4\r\nload:0x3fff001c,len:1044\r\nho 0 tail 12 room 4\r\nentry 0x400806b4\r\n",
	"another baud rate": "r\x00l\x00\x9c\x9e|\x00\x8cl\xe0|\x02\x0c\x0c\x0c\x8c\x0cl\xec\x0cb|\x8e\x82\x02\xec\x12\x92r\x92b\x8c\x0cb\x8c\xf2nn\x9e\n\x01,\"\x03\x8e\x02\x1c\r\n",
	"a sketch":          "Starting...\r\nMPU6050 found at 0x68\r\nRange set to 8 G\r\nCalibrating, wait 5 s\r\n",
}

// serial feeds the lines one a second, with an hour's pause after the head and another midway.
func serial(t *testing.T, opts source.Options, head, body string) (got record, err error) {
	synctest.Test(t, func(t *testing.T) {
		out, in := io.Pipe()
		defer time.Sleep(3 * time.Hour) // lets the writer end, if the reader gave up
		defer out.Close()
		go func() {
			defer in.Close()
			for _, part := range []string{head, body[:len(body)/2], body[len(body)/2:]} {
				for line := range strings.Lines(part) {
					_, _ = io.WriteString(in, line)
					time.Sleep(time.Second)
				}
				time.Sleep(time.Hour / 2)
			}
		}()
		opts.Stdin, opts.Lenient = out, true
		got, err = read(t, opts, "-")
	})
	return got, err
}

func TestBootMessagesAndPausesDoNotEndAFeed(t *testing.T) {
	const n = 60
	for name, head := range bootMessages {
		for form, want := range map[string][]float64{
			"%[1]v": series(n, wave), "%v,%v": pairs(n), "%v %v": pairs(n), ">a:%v\r\n>b:%v": pairs(n), `{"a":%v,"b":%v}`: pairs(n),
		} {
			t.Run(name+" "+form, func(t *testing.T) {
				body := lines(n, func(i int) string { return fmt.Sprintf(form+"\r", wave(i), swell(i)) })
				got, err := serial(t, source.Options{Step: 1}, head, body)
				if err != nil {
					t.Fatal(err)
				}
				same(t, "values", got.values, want, 0)
				same(t, "values of the saved log", mustRead(t, source.Options{Step: 1}, save(t, "a", head+body)).values, want, 0)
			})
		}
	}
}

func TestAGarbledLineIsAMissingSample(t *testing.T) {
	const n, at = 50, 33
	for _, width := range []int{1, 2} {
		line := func(i int) string {
			return strings.Join([]string{fmt.Sprintf("%.4f", wave(i)), fmt.Sprintf("%.2f", swell(i))}[:width], ",")
		}
		garbles := map[string]int{"0.1?3": 1, "\xff\xfe\x03": 1, "#$%&": 1, `"0?5`: 1, "-0.-5,1.2": 1, "0.5,1.5,x,2": 1, "~~x": 1, line(at) + line(at+1): 2}
		if width == 2 {
			garbles["0.91"] = 1
		}
		for garbled, lost := range garbles {
			t.Run(fmt.Sprintf("%d %q", width, garbled), func(t *testing.T) {
				want := [][]float64{series(n, wave), pairs(n)}[width-1]
				copy(want[width*at:], slices.Repeat([]float64{nan}, width*lost))
				var told []string
				got, err := serial(t, source.Options{Step: 1, Notify: func(message string) { told = append(told, message) }}, bootMessages["ESP32"],
					lines(at, line)+garbled+"\n"+lines(n-at-lost, func(i int) string { return line(at + lost + i) }))
				if err != nil {
					t.Fatal(err)
				}
				if same(t, "values", got.values, want, 0); len(told) != 1 || !strings.Contains(told[0], "line 43") {
					t.Errorf("told %q", told)
				}
			})
		}
	}
}

func TestADeviceThatStartsAgainBeginsARun(t *testing.T) {
	body := lines(40, func(i int) string { return fmt.Sprint(wave(i), ",", swell(i)) })
	for _, name := range []string{"ESP32", "a sketch"} {
		got, err := serial(t, source.Options{Step: 1}, "", body+bootMessages[name]+body+"battery low\n"+body)
		if err != nil {
			t.Fatal(err)
		}
		if same(t, "values", got.values, slices.Repeat(pairs(40), 3), 0); !slices.Equal(got.breaks, []int{40}) {
			t.Errorf("%s: new runs at %v", name, got.breaks)
		}
	}
}

func TestAFeedWhoseLinesAllBreakEnds(t *testing.T) {
	_, err := read(t, source.Options{Lenient: true, Stdin: strings.NewReader(spoilt(1100, -1, "") + strings.Repeat("1,2,3,4\n", 600))}, "-")
	refused(t, err, 1102, "4 fields")
}
