package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"deepcbridge/internal/base/unit"
)

// Instruments often write no time beside each row, but state the step once: in a
// line above the header, in cells to the side, or under a header of its own.

// statement is a kind of label for the step, without spaces and in lower case.
type statement struct {
	label *regexp.Regexp
	// rate says that a number without a unit is in Hz.
	rate bool
	// needsUnit is for a label that might as well name something else.
	needsUnit bool
}

const sampling = `(?:sampl(?:e|ing)|scan|log(?:ging)?|record(?:ing)?|acq(?:uisition)?|data|update|storage|measurement|output)`

// The words for sampling in other languages, which a unit of time or frequency completes.
const foreignSampling = `abtast|messintervall|messrate|échantillon|muestreo|campionamento|amostragem|дискретизац|` +
	`采样|採樣|取樣|サンプリング|샘플링|(?:測定|記録|収録|记录|测量|측정|기록)(?:間隔|周期|间隔|간격|주기)`

// statements are listed from the surest.
var statements = []statement{
	{label: regexp.MustCompile(`(?:(?:` + sampling + `|time|horizontal)(?:interval|period|step|increment)|sampl(?:e|ing)time|abtast(?:zeit|intervall))$|^(?:delta[xt]|xinc(?:r|rement)?)$`)},
	{label: regexp.MustCompile(`(?:` + sampling + `(?:rate|freq(?:uency)?)|abtast(?:rate|frequenz)|samplespersecond)$`), rate: true},
	{label: regexp.MustCompile(`^(?:intervall?|increment|dt|δt|ts|tinc)$`)},
	{label: regexp.MustCompile(`^fs$`), rate: true},
	{label: regexp.MustCompile(`^(?:h|x|horizontal|time)resolution$`)},
	{label: regexp.MustCompile(foreignSampling), needsUnit: true},
	{label: regexp.MustCompile(`(?:sampled|logged|recorded)(?:at|every)$|^(?:period|rate|step|cycletime|timebase|sampling(?:speed)?)$`), needsUnit: true},
}

// plainStatements counts those at the top, which speak of sampling in so many words.
const plainStatements = 2

var (
	// statedPair matches a label, perhaps with a unit in brackets, then a number or a clock, perhaps with a unit.
	statedPair = regexp.MustCompile(`(\pL[\pL_ ]*?) *(?:[(\[]([\pL/]+)[)\]])?[\s"':=,;|]+(\d+:\d\d:\d\d(?:\.\d+)?|\+?\d*[.,]?\d+(?:[eE][-+]?\d+)?)"?(?:[ ,;\t]?"?([\pL/]+\b|[秒초]))?`)
	// bareRate needs no label.
	bareRate   = regexp.MustCompile(`(?i)\d*[.,]?\d+ ?k?(?:samples/s|Sa/s|sps)\b`)
	statedUnit = regexp.MustCompile(`(?i)(?:time|horizontal|\b[hx])[ _]?units?[\s"':=,;|]+(\pL+)`)
	perSecond  = strings.NewReplacer("Sa/s", "Hz", "samples/s", "Hz", "S/s", "Hz", "sps", "Hz", "SPS", "Hz")
)

// applyStatement completes a clock that has no column, or no unit, by what the file states.
func (t *Table) applyStatement(free []int) {
	if t.clock.unit != 0 {
		return
	}
	lines, kinds := t.preamble(), statements
	if t.hasNamedTime() { // It takes plain words to overrule that. A column step_us is no statement.
		kinds = statements[:plainStatements]
	} else {
		lines = append(lines, t.constantColumns()...)
	}
	step, stepUnit, line := statedStep(lines, kinds)
	for _, r := range lines {
		if m := statedUnit.FindStringSubmatch(r.raw); m != nil && timeUnits[strings.ToLower(m[1])] != 0 {
			t.clock.unit = timeUnits[strings.ToLower(m[1])]
		}
	}
	if step == 0 {
		return
	}
	if t.clock.columns == nil {
		// A counter shows where rows are missing.
		if at := slices.IndexFunc(free, t.counts); at >= 0 {
			t.clock.columns = free[at : at+1]
		}
	}
	if t.clock.columns == nil || t.counts(t.clock.columns[0]) {
		t.clock.step, t.clock.unit = step, cmp.Or(stepUnit, t.clock.unit)
		if t.isLabVIEW() {
			t.clock.unit = 1
		}
		t.notef(line, "the time from row to row is taken from here")
		return
	}
	// The column has the time itself, and the statement tells in which unit.
	if steps := onlyRising(stepsOf(t.rows, t.clock.columns[0])); len(steps) > 0 {
		for _, candidate := range append([]float64{1, 60, 3600}, subSeconds...) {
			if near(usualStep(steps)*candidate, step*stepUnit) {
				t.clock.unit = candidate
			}
		}
	}
}

// preamble returns the text in which the step may be stated, as records of one
// cell or more to be read by their raw text.
func (t *Table) preamble() []record {
	const aside = 20 // rows with settings beside their values, as Tektronix writes them
	lines := slices.Clone(t.above)
	for _, r := range t.rows[:min(len(t.rows), aside)] {
		if classify(r.cells[0]) == words {
			lines = append(lines, record{line: r.line, raw: r.cell(0) + "=" + r.cell(1)})
		}
	}
	return lines
}

func (t *Table) hasNamedTime() bool {
	if t.clock.columns == nil {
		return false
	}
	l, _ := readTimeHeader(t.name(t.clock.columns[0]))
	return l != unlikely
}

// constantColumns returns, like preamble, each value that stands under its name once
// or in every row, as Rigol writes Increment.
func (t *Table) constantColumns() (lines []record) {
	below := t.rows[0]
	if at := slices.IndexFunc(t.above, func(r record) bool { return r.line > t.headerLine }); at >= 0 {
		below = t.above[at]
	}
	for i, name := range t.Header {
		last := t.rows[len(t.rows)-1].cell(i)
		if !slices.Contains(t.claimed(), i) && (last == "" || !t.moves([]int{i})) {
			leaf := name[strings.LastIndex(name, ".")+1:]
			lines = append(lines, record{line: below.line, raw: leaf + "=" + cmp.Or(below.cell(i), t.rows[0].cell(i))})
		}
	}
	return lines
}

// statedStep returns the surest statement of the time between rows, and its unit
// in seconds. The step is zero if there is none, and the unit if it is not given.
func statedStep(lines []record, kinds []statement) (step, stepUnit float64, line int) {
	best := len(kinds)
	for _, r := range lines {
		for rest := r.raw + bareRateIn(r.raw); ; {
			at := statedPair.FindStringSubmatchIndex(rest)
			if at == nil {
				break
			}
			m := statedPair.FindStringSubmatch(rest)
			rest = rest[at[7]:] // What looks like a unit may be the next label.
			label, symbol := splitLabel(m[1])
			rank := slices.IndexFunc(kinds[:best], func(s statement) bool { return s.label.MatchString(label) })
			if rank < 0 {
				continue
			}
			if s, u := kinds[rank].read(m[3], cmp.Or(m[2], symbol, m[4])); s > 0 && s < maxTime {
				best, step, stepUnit, line = rank, s, u, r.line
			}
		}
	}
	return step, stepUnit, line
}

// bareRateIn returns a rate that stands in the text without a label, with one.
func bareRateIn(text string) string {
	if rate := bareRate.FindString(text); rate != "" {
		return "; rate = " + strings.TrimLeft(rate, ",")
	}
	return ""
}

// splitLabel parts a label like interval_ms into its folded name and its unit.
func splitLabel(text string) (label, symbol string) {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || r == '_' })
	if last := words[len(words)-1]; len(words) > 1 && (timeUnits[strings.ToLower(last)] != 0 || strings.EqualFold(last, "Hz")) {
		symbol, words = last, words[:len(words)-1]
	}
	if len(words) > 1 && timeUnits[strings.ToLower(words[0])] != 0 { // of the value before
		words = words[1:]
	}
	return fold(strings.Join(words, "")), symbol
}

// read returns the step that a value states and its unit, or zeros.
func (s statement) read(text, symbol string) (step, stepUnit float64) {
	if clock, ok := parseStamp(text); ok {
		const longest = 3600 // seconds; a later clock is the time of day at which sampling began
		if clock.clock > longest {
			return 0, 0
		}
		return clock.clock, 1
	}
	n, _ := parseNumber(text)
	if hertz, ok := unit.Ratio(perSecond.Replace(symbol), "Hz"); ok {
		return 1 / (n.value * hertz), 1
	}
	switch seconds := timeUnits[strings.ToLower(strings.ReplaceAll(symbol, "µ", "μ"))]; {
	case seconds != 0:
		return n.value, seconds
	case s.needsUnit || unit.Known(symbol): // dT = 5 K
		return 0, 0
	case s.rate:
		return 1 / n.value, 1
	}
	return n.value, 0
}
