package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"deepcbridge/config"
	"deepcbridge/internal/testing/testenv"
)

var tank = []config.Column{{Header: "pump"}, {Header: "level"}}

// eachSample writes some text for each sample, with {k}, {ms}, {clock}, {iso}, {unix},
// {u} and {y} filled in.
func eachSample(pattern string, keep func(k int) bool) string {
	var text strings.Builder
	for k := range rows {
		if keep == nil || keep(k) {
			text.WriteString(strings.NewReplacer(
				"{k}", fmt.Sprint(k), "{n}", fmt.Sprint(k+1), "{ms}", fmt.Sprint(1000*k), "{clock}", stamped("15:04:05.000")(k), "{iso}", stamped(time.RFC3339)(k),
				"{unix}", fmt.Sprint(1738450785+k), "{u}", fmt.Sprint(u(k)), "{y}", fmt.Sprintf("%.2f", y(k)),
			).Replace(pattern))
		}
	}
	return text.String()
}

const influx = "#group,false,false,true,false,false,true,true\n#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n" +
	"#default,_result,,,,,,\n,result,table,_start,_time,_value,_field,_measurement\n"

// timedFormats has the parts of files that hold the clean log with its time: a head,
// what is written for each sample, and so on in turn.
var timedFormats = map[string][]string{
	"PuTTY":                     {"=~=~= PuTTY log 2025.02.01 23:59:45 =~=~=\r\nvel: 4.91\r\nready\r\n", "Time: {ms} ms | Pump: {u} | Level: {y}\r\n"},
	"Arduino monitor":           {"", "{clock} -> pump:{u},level:{y}\n"},
	"a value to a line":         {"23:59:44.000 -> Level = 19.50 cm\n", "{clock} -> Pump = {u} %\n{clock} -> Level = {y} cm\n"},
	"blocks":                    {"Level: 19.50\n", "-----\nTime: {k}\nPump: {u}\nLevel: {y}\n"},
	"units without breaks":      {"", "t={k}s Pump={u}% Target level=3 cm Level={y} cm Turbidity=7 NTU\n"},
	"units in labels":           {"", "time (ms): {ms}\tpump (%): {u}\tlevel [cm]: {y}\n"},
	"Tera Term":                 {"", "[{iso}] DATA: pump={u} level={y}\n"},
	"Python logging":            {"", "{iso} INFO pump={u} level={y}\n"},
	"logfmt":                    {"", "ts={iso} msg=\"new sample\" pump={u} level={y}\n"},
	"ESP-IDF":                   {"", "\x1b[0;32mI ({ms}) main: pump: {u}, level: {y}\x1b[0m\n"},
	"Teleplot":                  {"", ">time:{ms}\n>pump:{u}\n>level:{y}\n"},
	"words for labels":          {"", "Time {k} Pump {u} Level {y}\n"},
	"line protocol":             {"", "rig,host=a pump={u},n=3i,level={y} {unix}000000000\n"},
	"stamped values":            {"23:59:44.000 -> pump,level\n", "{clock} -> {u},{y}\n"},
	"stamped values, with time": {"23:59:44.000 -> time,pump,level\n", "{clock} -> {k},{u},{y}\n"},
	"stamps in brackets":        {"pump level\n", "[{clock}] {u} {y}\n"},
	"tuples":                    {"time, pump, level\n", "({k}, {u}, {y})\n"},
	"JSON lines":                {"", `{"time": {k}, "level": {y}, "pump": {u}, "ok": true, "note": "a\tb"}` + "\n"},
	"nested JSON":               {"", `{"fields":{"level":{y},"pump":"{u}"},"name":"rig","tags":{"adc":[1,2]},"timestamp":{unix}}` + "\n"},
	"MQTT":                      {"", `lab/pump {"at":"{iso}","pump":{u}}` + "\n" + `lab/level {"at":"{iso}","level":{y}}` + "\n"},
	"long JSON":                 {"", `{"t":{k},"name":"pump","value":{u}}` + "\n" + `{"t":{k},"name":"level","value":{y}}` + "\n"},
	"Python dictionary":         {"", `{'t': {k}, 'pump': {u}, 'level': {y}, 'x': None}` + "\n"},
	"JSON list":                 {"[\n", "{\n \"t\": {k},\n \"pump\": {u}, \"level\": {y}\n},\n", "{}]"},
	"InfluxDB, long":            {influx, ",,0,2025-02-01T10:00:00Z,{iso},{y},level,rig\n", "\n" + influx, ",,1,2025-02-01T10:00:00Z,{iso},{u},pump,rig\n"},
	"InfluxDB, by measurement":  {influx, ",,0,2025-02-01T10:00:00Z,{iso},{y},value,level\n", "", ",,1,2025-02-01T10:00:00Z,{iso},{u},value,pump\n"},
	"InfluxDB, pivoted":         {",result,table,_start,_stop,_time,level,pump\n", ",,0,2025-02-01T10:00:00Z,2025-02-02T10:00:00Z,{iso},{y},{u}\n"},
	"InfluxDB, quoted":          {`"#group","false","true","false"` + "\n" + `"","_time","_field","_value"` + "\n", `"","{iso}","pump","{u}"` + "\n" + `"","{iso}","level","{y}"` + "\n"},
	"InfluxDB 1":                {"name,time,level,pump\n", "rig,{unix}000000000,{y},{u}\n"},
	"melted":                    {"time;variable;reading;unit\n", "{k};pump;{u};%\n{k}.2;level;{y};cm\n{k};door;open;\n"},
	"historian":                 {"Tag,Timestamp,Result,Quality\n", "FT1.pump,{iso},{u},Good\nFT1.level,{iso},{y},Good\n"},
	"write.table":               {`"time" "pump" "level"` + "\n", `"{n}" {k} {u} {y}` + "\n"},
	"write.table, commas":       {`"time","pump","level"` + "\n", `"r{n}",{k},{u},{y}` + "\n"},
	"write.csv":                 {`"","when","pump","level"` + "\n", `"{n}",{k}.5,{u},{y}` + "\n"},
	"make.names":                {"Time..s.,pump....,level.\n", "{k},{u},{y}\n"},
	"units in cells":            {"time,pump,level\n", "{ms} ms,{u}%,{y} cm\n"},
	"units in all cells":        {"when;pump;level\n", "{k} s;{u} %;{y}m\n"},
	"a time of another name":    {"No,pump,level,Offset (ms)\n", "{n},{u},{y},{ms}\n"},
	"a time known by its steps": {"pump,level,x\n", "{u},{y},{ms}\n"},
	"Unix time of another name": {"pump,level,created\n", "{u},{y},{unix}\n"},
	"Rigol":                     {"X,pump,level,Start,Increment,\nSequence,Volt,Volt,-6.0e+00,1.000000e+00\n", "{k},{u},{y},\n"},
	"a time in Japanese":        {"番号,pump,level,経過時間\n", "{n},{u},{y},{k}\n"},
	"a rate and a counter":      {"Sample rate: 1 Hz\nSample,pump,level\n", "{n},{u},{y}\n"},
}

func render(parts []string, keep func(int) bool) (text string) {
	for i, part := range parts {
		if i%2 == 1 {
			part = eachSample(part, keep)
		}
		text += part
	}
	return text
}

// Two rows are left out, since only a time that was understood can show that.
func TestFormats(t *testing.T) {
	want := clean()
	for _, column := range want {
		column[20], column[21] = math.NaN(), math.NaN()
	}
	for name, parts := range timedFormats {
		data, err := grid(render(parts, func(k int) bool { return k != 20 && k != 21 }), tank, time.Second)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		got := data.Numbers
		if math.IsNaN(got[0][0]) { // The capture began within a row.
			got = [][]float64{got[0][1:], got[1][1:]}
		}
		if !slices.EqualFunc(got, want, same) {
			t.Errorf("%s: got %v with %q", name, got, data.Notices())
		}
	}
}

func TestFormatsWithAQuirk(t *testing.T) {
	expect(t, commas(eachSample("Zeit={k}; pump={u}; level={y}; note=ok\n", nil)), tank, clean())
	expect(t, "time\tpump\tlevel\n"+eachSample("{n}\t{k}\t{u}\t{y}\n", nil), tank, clean()) // R, without quotes
	expect(t, "pump,level,total\n"+eachSample("{u},{y},{n}7\n", nil), tank, clean())
}

func TestStatedStep(t *testing.T) {
	body := "pump,level\n" + eachSample("{u},{y}\n", nil)
	texts := []string{
		"X,pump,level,Start,Increment\nSequence,V,V,0,2.5e+00\n" + eachSample("{k},{u},{y}\n", nil),
		"Sample Interval,2.5\nTime,pump,level\n" + eachSample("{k},{u},{y}\n", nil),
		"Time unit: min\nTime,pump,level\n" + timed(plain, counted("%.6f", 0, 2.5/60)),
		"pump,level,dt\n" + eachSample("{u},{y},2.5\n", nil),
	}
	for _, line := range []string{
		"Sample Interval,2.5", "Sample Interval,2.500000e+00,s", "# dt = 2.5 s", "Sampling period (ms);2500", `"Logging interval:","2500 ms"`,
		"Sample rate: 0.4 Hz", "% fs=0.4", "Sampling Rate,0.4Sa/s", "Abtastzeit: 2,5 s", "# interval_ms=2500", "Interval: 00:00:02.5",
		"Run 3, sampled at 0.4 Hz", "# start=10 s, increment=2.5 s", "Period: 60 s\nScan interval: 2.5 s", "Interval: 2500", "Delta X\t2.5",
		`"Sampling","2.5s"`, `"HResolution",2.5e+00`, "Time base: 2500 ms", "# version 2, 0.4 samples/s",
		"Période d'échantillonnage : 2,5 s", "采样率: 0.4Hz", "測定間隔,2500ms", "샘플링 주기: 2.5 초",
	} {
		texts = append(texts, "Logger 7\n"+line+"\n"+body)
	}
	for _, text := range texts {
		if data, err := grid(text, tank, 2500*time.Millisecond); err != nil || !slices.EqualFunc(data.Numbers, clean(), same) {
			t.Errorf("%.60q: got %v, %v", text, data, err)
		}
		if _, err := grid(text, tank, time.Second); !strings.Contains(fmt.Sprint(err), "2.5s apart") {
			t.Errorf("%.60q: with a shorter period, got %v", text, err)
		}
	}
	for _, line := range []string{"Flow rate: 5", "dT = 5 K", "Step: 3", "Settling time: 20 s", "Sampling time: 10:30:00", "Baud rate: 9600", "Calibration interval: 12 d"} {
		if data := expect(t, line+"\n"+body, tank, clean()); data.time != nil {
			t.Errorf("%s is taken for the step", line)
		}
	}
}

// A time in whole seconds looks like a counter.
func TestOtherSettingsDoNotOverruleATime(t *testing.T) {
	expect(t, "time,pump,level,step_us\n"+eachSample("{k},{u},{y},31.5\n", nil), tank, clean())
	for _, line := range []string{"Period: 60 s", "# solver dt = 0.01", "dt = 0.01"} {
		expect(t, line+"\nt,pump,level\n"+eachSample("{k},{u},{y}\n", nil), tank, clean())
	}
}

func TestTimeInParts(t *testing.T) {
	const period = 2500 * time.Millisecond
	start := time.Date(2025, 2, 1, 23, 59, 15, 0, time.UTC)
	for header, parts := range map[string]func(at time.Time) string{
		"Year,Month,Day,Hour,Minute,Second":     func(at time.Time) string { return at.Format("2006,1,2,15,4,5.0") },
		"header.stamp.sec,header.stamp.nanosec": func(at time.Time) string { return fmt.Sprint(at.Unix(), ",", at.Nanosecond()) },
		// These two are no parts: the seconds do not wrap round.
		"min,s": func(at time.Time) string {
			return fmt.Sprint(int(at.Sub(start).Minutes()), ",", at.Sub(start).Seconds())
		},
	} {
		text := header + ",pump,level\n"
		for k := range rows {
			text += fmt.Sprintf("%s,%v,%.2f\n", parts(start.Add(time.Duration(k)*period)), u(k), y(k))
		}
		if data, err := grid(text, tank, period); err != nil || !slices.EqualFunc(data.Numbers, clean(), same) || data.Notices() != nil {
			t.Errorf("%s: got %v, %v", header, data, err)
		}
	}
}

func TestSettingsBesideTheValues(t *testing.T) {
	text := eachSample(",,,{u},{y},\n", nil)
	text = "Record Length,40" + strings.Replace(text[1:], "\n,", "\nSample Interval,2.0e+00", 1)
	if _, err := grid(text, []config.Column{{Number: 4}, {Number: 5}}, time.Second); !strings.Contains(fmt.Sprint(err), "2s apart") {
		t.Errorf("got %v", err)
	}
}

func TestHomeAssistant(t *testing.T) {
	// The level stands still from 10 to 19, and is unavailable from 30 to 31.
	want := clean()
	copy(want[1][10:20], slices.Repeat([]float64{y(10)}, 10))
	want[1][30], want[1][31] = math.NaN(), math.NaN()
	text := "entity_id,state,last_changed\n" + eachSample("light.lab,dim,{iso}\n", nil) +
		eachSample("number.pump,{u},{iso}\n", func(k int) bool { return k%4 == 0 }) +
		eachSample("sensor.level,{y},{iso}\n", func(k int) bool { return (k <= 10 || k >= 20) && k != 31 })
	expect(t, strings.Replace(text, fmt.Sprintf("%.2f", y(30)), "unavailable", 1), tank, want)
}

func TestInputsLoggedOnChange(t *testing.T) {
	changes := func(k int) bool { return k%4 == 0 }
	expect(t, "t,name,value\n"+eachSample("{k},pump,{u}\n", changes)+eachSample("{k},level,{y}\n", nil), tank, clean())
	var text string
	for k := range rows {
		text += eachSample("t={k} level={y}", func(i int) bool { return i == k }) + eachSample(" pump={u}", func(i int) bool { return i == k && changes(k) }) + "\n"
	}
	expect(t, text, tank, clean())
}

func TestGarbledLinesAreGaps(t *testing.T) {
	text, want := eachSample("t={k} pump={u} level={y}\n", nil), clean()
	text = strings.NewReplacer("level=23.34", "level=ERR", "level=24.45", "level=2\x7f.45", "level=27.41\n", "level=2").Replace(text)
	want[1][9], want[1][12] = math.NaN(), math.NaN()
	for _, column := range want {
		column[20], column[21] = math.NaN(), math.NaN()
	}
	expect(t, text+"t=40 pump=25 level=3", tank, want)
}

func TestUnits(t *testing.T) {
	for text, want := range map[string][]string{
		"time,pump (%),level [cm]\n" + lines(plain):                                 {"%", "cm"},
		"time,pump/V,level in mm\n" + lines(plain):                                  {"V", "mm"},
		"time,pump,level\ns,rpm,[NTU]\n" + lines(plain):                             {"rpm", "NTU"},
		"time,pump,level\n" + lines("%s,%v m³/h,%v°F\n"):                            {"m³/h", "°F"},
		"t,name,value,unit\n" + eachSample("{k},pump,{u},W\n{k},level,{y},\n", nil): {"W", ""},
		"time,pump (1),level\n" + lines(plain):                                      {"", ""},
	} {
		if got := expect(t, text, tank, clean()).Units; !slices.Equal(got, want) {
			t.Errorf("%.40q: got %q", text, got)
		}
	}
	// A meter changes its range.
	expect(t, "time,pump,level\n"+strings.Replace(lines("%s,%v,%v V\n"), "23.34 V", "23340 mV", 1), tank, clean())
}

func TestRefusalsOfOtherFormats(t *testing.T) {
	long := eachSample(",,0,2025-02-01T10:00:00Z,{iso},{y},level,rig\n,,1,2025-02-01T10:00:00Z,{iso},{u},pump,rig\n", nil)
	for text, want := range map[string]string{
		eachSample("pump={u} height={y}\n", nil):                                           `no column "level" among pump, height`,
		influx + strings.ReplaceAll(long, "level", "height"):                               `column "_field" names the series height, pump`,
		influx + long + strings.ReplaceAll(long, "rig", "other"):                           `log.csv:85: "level" has "other" in column "_measurement" here, and "rig" on line 5`,
		"time,pump,level\n" + strings.Replace(lines("%s,%v,%v °C\n"), "34 °C", "34 °F", 1): `log.csv:11: column "level" holds "23.34 °F", but its other cells are in °C`,
		"time,pump,level\n" + strings.Replace(lines(plain), "23.34", "23k", 1):             `holds "23k", which is not a number`,
		`[{"pump": 1, "level": 2}, {"pump": 1,`:                                            "is not a whole JSON list",
		"MATLAB 7.3 MAT-file" + strings.Repeat(" ", 200):                                   "save(name, '-v7')",
	} {
		if _, err := grid(text, tank, time.Second); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// Whatever the labels' dress and order, each value comes back under its name.
func TestLabelledValuesReadBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		pick := func(label string, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, label) }
		is, between, symbol := pick("is", ":", ": ", "=", " = "), pick("between", " ", ", ", ";", "\t", " | "), pick("unit", "", "%", " cm", " °C")
		order := rapid.Permutation([]string{"pump", "Level", "other"}).Draw(t, "order")
		want, text := [][]float64{nil, nil}, ""
		for range rapid.IntRange(1, 20).Draw(t, "rows") {
			var fields []string
			for _, label := range order {
				v := rapid.Float64Range(-1e9, 1e9).Draw(t, label)
				if j := slices.Index([]string{"pump", "Level"}, label); j >= 0 {
					want[j] = append(want[j], v)
				} else {
					v = 1
				}
				fields = append(fields, fmt.Sprint(label, is, v, symbol))
			}
			text += strings.Join(fields, between) + "\n"
		}
		if data, err := grid(text, tank, time.Second); err != nil || !slices.EqualFunc(data.Numbers, want, same) {
			t.Fatalf("%q: got %v, %v", text, data, err)
		}
	})
}

func TestLongRowsInAnyOrder(t *testing.T) {
	all := slices.Collect(strings.Lines(eachSample("{iso},pump,{u}\n{iso},level,{y}\n{iso},flow,1\n", nil)))
	testenv.Property(t, func(t *rapid.T) {
		text := "time,name,value\n" + strings.Join(rapid.Permutation(all).Draw(t, "rows"), "")
		if data, err := grid(text, tank, time.Second); err != nil || !slices.EqualFunc(data.Numbers, clean(), same) {
			t.Fatalf("got %v, %v", data, err)
		}
	})
}

func FuzzFormats(f *testing.F) {
	for _, parts := range timedFormats {
		f.Add(render(parts, func(k int) bool { return k < 4 }))
	}
	f.Fuzz(func(t *testing.T, text string) { checkAnyText(t, text, tank) })
}
