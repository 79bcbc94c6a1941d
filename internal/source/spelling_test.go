package source_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/koopstream/koopstream/internal/source"
)

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func wide(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

// spellings returns one table of time, wave and swell, saved in many ways.
func spellings(n int) map[string]string {
	rows := func(format string) string {
		return lines(n, func(i int) string { return fmt.Sprintf(format, float64(i)/100, wave(i), swell(i), i) })
	}
	replace := func(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	rewrite := func(text, pattern, with string) string {
		return regexp.MustCompile(pattern).ReplaceAllString(text, with)
	}
	const head = "time,x,y\n"
	data := rows("%.2f,%.4f,%.2[3]f")
	clean := head + data
	half := len(clean)/2 + strings.Index(clean[len(clean)/2:], "\n") + 1
	amid := func(text string) string { return clean[:half] + text + clean[half:] }
	german := replace(clean, ",", ";", ".", ",")
	return map[string]string{
		"clean":                  clean,
		"no header":              data,
		"no last line end":       strings.TrimSpace(clean),
		"CRLF":                   replace(clean, "\n", "\r\n"),
		"CR":                     replace(clean, "\n", "\r"),
		"CRCRLF":                 replace(clean, "\n", "\r\r\n"),
		"byte-order mark":        "\ufeff" + clean,
		"UTF-16":                 wide("\ufeff"+replace(clean, ",", "\t", "\n", "\r\n"), false),
		"UTF-16 big-endian":      wide("\ufeff"+clean, true),
		"UTF-16 unmarked":        wide(clean, false),
		"Windows-1252":           "time,x (\xb0C),y (\xb5m)\n" + data,
		"gzip":                   zipped(clean),
		"gzip of UTF-16":         zipped(wide("\ufeff"+clean, false)),
		"gzip in two members":    zipped(clean[:half]) + zipped(clean[half:]),
		"tabs":                   replace(clean, ",", "\t"),
		"tabs as padding":        "time\tx\t\ty\n" + replace(data, ",-", "\t-", ",", "\t\t"),
		"semicolons":             replace(clean, ",", ";"),
		"bars":                   replace(clean, ",", " | "),
		"Markdown":               "| time | x | y |\n|---|---|---|\n" + rows("| %.2f | %.4f | %.2[3]f |"),
		"padding":                "  time        x         y\n" + rows("%6.2f %8.4f %9.2[3]f"),
		"padding, spaced names":  "Time (s)   Force x (N)   Force y (N)\n" + rows("%6.2f %8.4f %9.2[3]f"),
		"comma and space":        replace(clean, ",", ", "),
		"decimal commas":         german,
		"decimal commas, tabs":   replace(german, ";", "\t"),
		"decimal commas, spaces": replace(german, ";", " "),
		"decimal commas, quoted": `"` + strings.TrimSuffix(replace(german, ";", `","`, "\n", "\"\n\""), `"`),
		"separator line":         "sep=;\n" + german,
		"lines quoted whole":     rewrite(clean, `(?m)^(.+)$`, `"$1"`),
		"thousands, points":      rewrite(german, `(\d)(\d\d\d,)`, "$1.$2"),
		"thousands, spaces":      rewrite(german, `(\d)(\d\d\d,)`, "$1\u202f$2"),
		"thousands, commas":      rewrite(clean, `(-?\d)(\d\d\d\.\d+)`, `"$1,$2"`),
		"typographic minus":      replace(clean, "-", "−"),
		"accountants' minus":     rewrite(clean, `-([\d.]+)`, "($1)"),
		"full-width digits":      replace(clean, "1", "１"),
		"units in the cells":     head + rows("%.2f s,%.4f V,%.2[3]f%%"),
		"labels in the cells":    rows("t:%.2f,x:%.4f,y:%.2[3]f"),
		"Fortran exponents":      replace(rows(" %.6E %.6E %.6[3]E"), "E", "D"),
		"Fortran run together":   rows("% .6E% .6E% .6[3]E"),
		"trailing delimiters":    replace(clean, "\n", ",,\n"),
		"leading delimiters":     rewrite(clean, `(?m)^(.)`, ",$1"),
		"titles":                 "Rig 4, second try\nOperator:,A. N. Other\nGain,20,30\n\n" + clean,
		"padded titles":          "Report 2024,,\n,,\n" + clean + ",,\n,,\n",
		"comments":               "# made by hand, 2024\n% and 3 more\n" + amid("# 1,2,3\n"),
		"commented header":       "# " + clean,
		"units row":              head + "s,V,mm\n" + data,
		"units row in brackets":  "time x y\n[s] [V] [-]\n" + replace(data, ",", " "),
		"header again":           amid(head),
		"file put on file":       amid("\ufeff" + head),
		"empty lines":            amid("\n  \n,,\n") + "\n\n",
		"message among the rows": amid("sensor reconnected\n"),
		"totals":                 clean + "Total,1.5,99\n",
		"footer":                 clean + "\nExported 2024-01-01 by the rig\n",
		"Ctrl-Z and NULs":        clean + "\x1a\x00\x00\x00",
		"repeated names":         "time,x,x\n" + data,
		"numbers for names":      "time,1,2\n" + data,
		"pandas without names":   "0,1,2\n" + data,
		"pandas index":           ",time,x,y\n" + rows("%[4]d,%.2[1]f,%.4f,%.2f"),
		"R row names":            `"time","x","y"` + "\n" + lines(n, func(i int) string { return fmt.Sprintf(`"%d",%v,%v,%v`, i+1, float64(i)/100, wave(i), swell(i)) }),
		"time last":              "step,x,y,t\n" + rows("%[4]d,%.4[2]f,%.2f,%.2[1]f"),
		"time last, no header":   rows("%[4]d %.4[2]f %.2f %.2[1]f"),
		"time by behaviour":      "a,b,c\n" + rows("%.4[2]f,%.2[1]f,%.2[3]f"),
		"text and flags":         "site,time,x,y,quality,note\n" + rows(`Pier 7,%.2f,%.4f,%.2[3]f,1,"calm, ""grey"""`),
		"line end in a field":    "time,\"x\n(V)\",y,note\n" + rows("%.2f,%.4f,%.2[3]f,\"a\nb\""),
		"milliseconds":           "Time [ms],x,y\n" + lines(n, func(i int) string { return fmt.Sprintf("%d,%v,%v", 10*i, wave(i), swell(i)) }),
		"vectors":                "# Time U\n" + rows("%.2f (%.4f %.2[3]f)"),
		"vectors after commas":   rows("(%.2f %.4f),%.2[3]f"),
		"newest first":           head + lines(n, func(i int) string { return fmt.Sprint(float64(n-1-i)/100, ",", wave(n-1-i), ",", swell(n-1-i)) }),
		"tuples":                 rows("(%.2f, %.4f, %.2[3]f)"),
		"JSON Lines":             rows(`{"t": %.2f, "x": %.4f, "deep": {"y": "%.2[3]f"}, "ok": true}`),
		"JSON lists":             rows(`[%.2f, %.4f, %.2[3]f]`),
		"JSON on one line":       "[" + strings.TrimSuffix(replace(rows(`{"t":%.2f,"v":[%.4f,%.2[3]f]},`), "\n", ""), ",") + "]",
		"JSON indented":          "[\n" + strings.TrimSuffix(rows("  {\n   \"t\": %.2f,\n   \"x\": %.4f,\n   \"y\": %.2[3]f\n  },"), ",\n") + "\n]\n",
		"JSON with a comment":    "// exported\n" + rows(`{"t": %.2f, "x": %.4f, "y": %.2[3]f,}`),
	}
}

func TestSpellingsOfOneTable(t *testing.T) {
	for _, n := range []int{12, 1300} { // within the first rows, and past them
		for name, text := range spellings(n) {
			t.Run(fmt.Sprint(name, " ", n), func(t *testing.T) {
				if n > 100 && testing.Short() && len(name)%4 != 0 {
					t.Skip("a sample of the long ones is enough under -short")
				}
				got := mustRead(t, source.Options{}, save(t, "table", text))
				same(t, "values", got.values, pairs(n), 0)
				same(t, "times", got.times, series(n, func(i int) float64 { return float64(i) / 100 }), 0)
				if got.breaks != nil {
					t.Errorf("new runs at %v", got.breaks)
				}
			})
		}
	}
}

func TestSpellingsOfOneColumn(t *testing.T) {
	const n = 40
	data := lines(n, func(i int) string { return fmt.Sprintf("%.4f", wave(i)) })
	for name, text := range map[string]string{
		"bare":                    data,
		"named":                   "Sensor 1\n" + data,
		"named time":              "time\n" + data,
		"no unit":                 "x\n-\n" + data,
		"decimal commas":          strings.ReplaceAll(data, ".", ","),
		"decimal commas, a name":  "x\n" + strings.ReplaceAll(data, ".", ","),
		"accountants' minus":      regexp.MustCompile(`-(.*)`).ReplaceAllString(data, "($1)"),
		"double spaced":           strings.ReplaceAll(data, "\n", "\n\n"),
		"empty lines at the ends": "\n\n" + data + "\n\n",
		"footer":                  data + "end of data\n",
		"counter beside it":       lines(n, func(i int) string { return fmt.Sprintf("%d,%v", i, wave(i)) }),
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, source.Options{Step: 0.5}, save(t, "table", text))
			same(t, "values", got.values, series(n, wave), 0)
			if got.Step != 0.5 || got.HasTimes || got.breaks != nil {
				t.Errorf("step %v, times %v, new runs at %v", got.Step, got.HasTimes, got.breaks)
			}
		})
	}
}

// program is the layout that some program writes, around wave and swell.
type program struct {
	name, head, row string // row formats a time, the two values and a counter
	channels        string
	step            float64 // between the times as read, in which the row's time counts as 0.25
	seconds         bool
}

var programs = []program{
	{"OpenFOAM forces", "# Force\n# CofR : (0 0 0)\n#\n# Time \t(total_x total_y)\n", "%v\t(%v %[3]v)", "total_x|total_y", 0.25, false},
	{"OpenFOAM flat forces", "# Time   \ttotal_x total_y\n", "%v   \t%v %[3]v", "total_x|total_y", 0.25, false},
	{"OpenFOAM probes", "# Probe 0 (1 0 0)\n# Probe 1 (2 0 0)\n# Time 0 1\n", "%v %v %[3]v", "probe0|probe1", 0.25, false},
	{"OpenFOAM vector probe", "# Probe 0 (1 0 0)\n#  Probe  0\n#  Time\n", "%v  (%v %[3]v)", "probe0.x|probe0.y", 0.25, false},
	{"OpenFOAM early probes", "#   x  0.5  1\n#   y  0  0\n#   z  0  0\n#  Time\n", "%v %v %[3]v", "probe0|probe1", 0.25, false},
	{"Fluent monitor", "(title \"Lift\")\n(labels \"Flow Time\" \"Cl\" \"Cd\")\n\n((xy/key/label \"cl-1\")\n", "%v\t%v\t%[3]v", "Cl|Cd", 0.25, false},
	{"SU2 with inner iterations", `"Time_Iter","Inner_Iter","Cur_Time","CD","CL"` + "\n", "%[4]d,0,%[1]v,7.5,8.5\n%[4]d,1,%[1]v,0.5,1.5\n%[4]d,2,%[1]v,%v,%v", "CD|CL", 0.25, false},
	{"GROMACS in microseconds", "# gmx rms -dt 10\n@ xaxis label \"Time (\\xm\\f{}s)\"\n@ s0 legend \"a\"\n@ s1 legend \"b\"\n", "%v %v %[3]v", "a|b", 0.25e-6, true},
	{"Rigol, settings among the names", "CH1V,CH2V,t0 =-5.0e-03, tInc = 2.5e-01,\n", "%[2]v,%v,,", "CH1V|CH2V", 0.25, false},
	{"Keysight Infiniium", "Points:,60\nXInc:,2.5E-01\nXOrg:,-5E-07\nXUnits:,second\nYInc:,1.3E-04\na,b\n", "%[2]v,%v", "a|b", 0.25, true},
	{"Rohde & Schwarz", "in s,C1 in V,C2 in V\n", "%v,%v,%[3]v", "C1 in V|C2 in V", 0.25, true},
	{"SoX", "; Sample Rate 4\n; Channels 2\n", "%v %v %[3]v", "column 2|column 3", 0.25, true},
	{"serial monitor", "", "10:00:%02[4]d.000 -> %[2]v,%v", "column 2|column 3", 1, true},
	{"geomagnetic observatory", " Data Interval Type  1-second |\nDATE TIME BOUX BOUY |\n", "2024-01-01 00:00:%02[4]d.000 %[2]v %v", "BOUX|BOUY", 1, true},
	{"a unit of time in a setting", "Time unit: ms\nTime,a,b\n", "%v,%v,%[3]v", "a|b", 0.25e-3, true},
	{"days since a date", "time (days since 1900-01-01),a,b\n", "%v,%v,%[3]v", "a|b", 21600, true},
	{"fewer names than fields", "Date,a\n", "2024-01-01 00:00:%02[4]d,%[2]v,%v", "a|column 3", 1, true},
	{"OpenFOAM, names that do not fit", "# Time\tforces(pressure, viscous) moment(pressure, viscous) local(a, b)\n", "%[4]d (%[2]v %v)", "column 2|column 3", 1, false},
	{"LabVIEW with an empty channel", "Channels\t3\nDelta_X\t0.25\t1.000000\t0.25\n***End_of_Header***\nX_Value\ta\tUntitled\tb\tComment\n", "\t%[2]v\t\t%v", "a|b", 0.25, true},
	{"names over three lines", "t,CO2,fit\n,,adjusted\n,[ppm],[ppm]\n", "%v,%v,%[3]v", "CO2|fit", 0.25, false},
	{"units above the names", "ms,N,N\nTime,a,b\n", "%v,%v,%[3]v", "a|b", 0.25e-3, true},
	{"units after in", "Time,a,b\nin ms,in N,in N\n", "%v,%v,%[3]v", "a|b", 0.25e-3, true},
	{"minutes and seconds", "Time (mm:ss),a,b\n", "07:%02[4]d,%[2]v,%v", "a|b", 1, true},
	{"a unit run into the name", "timems,a,b\n", "%v,%v,%[3]v", "a|b", 0.25e-3, true},
	{"Windows-1251", "\xc2\xf0\xe5\xec\xff, \xec\xf1;\xd5;b\n", "%v;%v;%[3]v", "Х|b", 0.25e-3, true},
	{"DOS", "Time (\xe6s),a,b\n", "%v,%v,%[3]v", "a|b", 0.25e-6, true},
	{"Shift JIS", "\x8e\x9e\x8a\xd4(ms),\x97\xcd,b\n", "%v,%v,%[3]v", "力|b", 0.25e-3, true},
	{"a rate with a space in it", "Sample rate: 10 000 Hz\na,b\n", "%[2]v,%v", "a|b", 1e-4, true},
	{"a rate with a comma in it", "Sample rate: 44,100 Hz\na,b\n", "%[2]v,%v", "a|b", 1.0 / 44100, true},
	{"a rate for each channel", "Sample rate,100,100\na,b\n", "%[2]v,%v", "a|b", 0.01, true},
	{"OpenFOAM solver", "# Solver information\n# Time \tU_solver\tUx_initial\tUx_final\tU_converged\n", "%v \tGAMG\t%v\t%[3]v\ttrue", "Ux_initial|Ux_final", 0.25, false},
	{"Fluent", "\"r\"\n\"Time Step\" \"a etc..\"\n(\"Time Step\" \"flow-time\" \"lift c\" \"drag\" \"delta-time\")\n", "%[4]d %[1]v %v %v 0.25", "lift c|drag", 0.25, false},
	{"SU2", `"Time_Iter","Inner_Iter",   "Cur_Time"  ,  "Time_Step" ,    "rms[Rho]"   ,    "CL"   ` + "\n", "%[4]d,    9,  %[1]v,  0.25,  %v,   %v", "rms[Rho]|CL", 0.25, false},
	{"Tecplot", "TITLE = \"SU2 Simulation\"\nVARIABLES = \"Iteration\",\"Time\",\"CL\",\"CD\"\nZONE T= \"Convergence history\"\n", "%[4]d, %[1]v, %v, %v", "CL|CD", 0.25, false},
	{"Tecplot, a name a line", "VARIABLES = \"t\"\n\"u\"\n\"v\"\nZONE I=60\n", "%v %v %[3]v", "u|v", 0.25, false},
	{"GROMACS", "# gmx energy -f 1.edr\n@    title \"Energies\"\n@    xaxis  label \"Time (ps)\"\n@    yaxis  label \"(kJ/mol)\"\n@TYPE xy\n@ view 0.15, 0.15, 0.75, 0.85\n@ s0 legend \"Potential\"\n@ s1 legend \"Kinetic En.\"\n", "  %v  %v  %[3]v", "Potential|Kinetic En.", 0.25e-12, true},
	{"PLUMED", "#! FIELDS time phi psi\n#! SET min_phi -pi\n", " %v %v %[3]v", "phi|psi", 0.25, false},
	{"LAMMPS", "# Time-averaged data for fix 1\n# TimeStep v_time c_a c_b\n", "%[4]d00 %[1]v %v %v", "c_a|c_b", 0.25, false},
	{"OpenFAST", "\nPredictions were generated on 01-Jan-2024 at 10:00:00\n\nTime\tRotSpeed\tTwrBsMyt\n(s)\t(rpm)\t(kN-m)\n", "%v\t%v\t%[3]v", "RotSpeed|TwrBsMyt", 0.25, true},
	{"Keysight", "x-axis,1,2\nsecond,Volt,Volt\n", "%+E,%+E,%+[3]E", "1|2", 0.25, true},
	{"Tektronix", "Model,MSO54\nSample Interval,0.25\nRecord Length,60\nProbe Attenuation,10,10\nLabel,,\nTIME,CH1,CH2\n", "%v,%v,%[3]v", "CH1|CH2", 0.25, false},
	{"Tektronix, settings beside", "", "Source,CH1,,%v,%v,%[3]v,", "column 5|column 6", 0.25, false},
	{"Rigol", "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6.0e-03,2.5e-01\n", "%[4]d,%[2]v,%v,", "CH1|CH2", 0.25, false},
	{"PicoScope", "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n", "%v;%v;%[3]v", "Channel A|Channel B", 0.25e-3, true},
	{"LabVIEW with X", "LabVIEW Measurement\t\nTime\t09:18:09.7\n***End_of_Header***\t\n\nSamples\t60\t60\t\nDelta_X\t0.25\t0.25\t\n***End_of_Header***\t\t\t\nX_Value\ta\tb\tComment\n", "%v\t%v\t%[3]v", "a|b", 0.25, true},
	{"LabVIEW with an X a channel", "X_Value\ta\tX_Value\tb\tComment\n", "%v\t%v\t%[1]v\t%[3]v", "a|b", 0.25, false},
	{"Sensor Logger", "time,seconds_elapsed,z,y\n", "17000000%02[4]d000000000,%[4]d,%[2]v,%v", "z|y", 1, true},
	{"Arduino", "booting\nIMU found at 0x68\nmillis,ax,ay\n", "%[4]d0,%[2]v,%v", "ax|ay", 0.01, true},
	{"Campbell", `"TOA5","site","CR1000","1234","Std.32","CPU:a.CR1","5","Fast"` + "\n" + `"TIMESTAMP","RECORD","Ux","Uy"` + "\n" + `"TS","RN","m/s","m/s"` + "\n" + `"","","Smp","Smp"` + "\n", `"2024-01-01 00:00:%02[4]d",%[4]d,%[2]v,%v`, "Ux|Uy", 1, true},
	{"NOAA buoy", "#YY  MM DD hh mm WSPD PRES  VIS\n#yr  mo dy hr mn  m/s  hPa  nmi\n", "2023 01 01 00 %02[4]d %[2]v %v 99.0", "WSPD|PRES", 60, true},
	{"NOAA tides", "Date Time, Water Level, Sigma, Quality \n", "2024-01-01 00:%02[4]d,%[2]v,%v,v", "Water Level|Sigma", 60, true},
	{"NOAA web download", `"Date","Time (GMT)","Predicted (ft)","Preliminary (ft)","Verified (ft)"` + "\n", `"2024/01/01","00:%02[4]d","%[2]v","-","%v"`, "Predicted (ft)|Verified (ft)", 60, true},
	{"USGS", "# 1 site\nagency_cd\tsite_no\tdatetime\ttz_cd\tflow\tflow_cd\tstage\n5s\t15s\t20d\t6s\t14n\t10s\t14n\n", "USGS\t01646500\t2024-01-01 00:%02[4]d\tEST\t%[2]v\tP\t%v", "flow|stage", 60, true},
	{"date and clock under one name", "timestamp a b\n", "2024-01-01 00:00:%02[4]d %[2]v %v", "a|b", 1, true},
	{"a rate in a comment", "# Sampling rate: 4 kHz, gain: 2\na,b\n", "%[2]v,%v", "a|b", 0.25e-3, true},
	{"a rate in a field", "Sample Rate (Hz),4\nChannels,2\na,b\n", "%[2]v,%v", "a|b", 0.25, true},
	{"a step with a unit", "% dt = 250 ms\n", "%[2]v %v", "column 1|column 2", 0.25, true},
}

func (p program) text(n int) string {
	return p.head + lines(n, func(i int) string { return fmt.Sprintf(p.row, float64(i)/4, wave(i), swell(i), i) })
}

func TestLayoutsOfPrograms(t *testing.T) {
	const n = 60
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			few := mustRead(t, source.Options{Columns: strings.Split(p.channels, "|")}, save(t, "table", p.text(4)))
			same(t, "values of a short file", few.values, pairs(4), 0)
			got := mustRead(t, source.Options{}, save(t, "table", p.text(n)))
			if names := strings.Join(got.Names(), "|"); names != p.channels {
				t.Fatalf("channels %s, want %s; the columns are %v", names, p.channels, got.Columns)
			}
			same(t, "values", got.values, pairs(n), 0)
			step := got.Step
			if got.HasTimes {
				step = (got.times[n-1] - got.times[0]) / (n - 1)
			}
			if math.Abs(step/p.step-1) > 1e-12 || got.Seconds != p.seconds {
				t.Errorf("step %v, in seconds %v; want %v, %v", step, got.Seconds, p.step, p.seconds)
			}
		})
	}
}

func TestLabVIEWSegments(t *testing.T) {
	segment := func(from int, clock, step string) string {
		return "\t\nChannels\t1\t\nSamples\t20\t\nDate\t2013/08/30\t\nTime\t" + clock + "\t\nX0\t0,0E+0\t\nDelta_X\t" + step +
			"\t\n***End_of_Header***\t\t\nX_Value\tF\tComment\n" +
			strings.ReplaceAll(lines(20, func(i int) string { return fmt.Sprint("\t", wave(from+i)) }), ".", ",")
	}
	text := "LabVIEW Measurement\t\n" + segment(0, "09:00:00,5", "0,1") + segment(20, "09:00:02,5", "0,1") + segment(40, "09:00:30,5", "0,1")
	got := mustRead(t, source.Options{}, save(t, "a.lvm", text))
	same(t, "values", got.values, series(60, wave), 0)
	if got.Step != 0.1 || fmt.Sprint(got.breaks) != "[40]" {
		t.Errorf("step %v and new runs at %v, want 0.1 and one at the pause", got.Step, got.breaks)
	}
	_, err := read(t, source.Options{}, save(t, "c.lvm", "LabVIEW Measurement\t\nWriter_Version\t2\n"+segment(0, "09:00:00", "0,1\t0,2")))
	refused(t, err, 9, "both 0.1 and 0.2", "--dt")
	_, err = read(t, source.Options{}, save(t, "b.lvm", text+segment(60, "09:01:00", "0,2")))
	refused(t, err, 95, "step changes from 0.1 to 0.2")
}
