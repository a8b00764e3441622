package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	maxTransfers = 1000
	maxOrder     = 20 // beyond it, a polynomial's coefficients no longer fix its roots
)

// readTransfers reads the [[device.transfer]] tables, and their operating point.
func (p *parser) readTransfers(device *section) {
	rig, e := p.rig, &p.rig.Device.Emulation
	for _, s := range device.nestedSections("transfer", maxTransfers) {
		t := readPolynomials(s)
		t.Delay = s.duration("delay", 0)
		t.To = readChannelName(s, "to", rig.OutputNames(), len(rig.Outputs))
		t.From = readChannelName(s, "from", slices.Concat(rig.InputNames(), rig.DisturbanceNames()), len(rig.Inputs))
		if t.FromDisturbance = t.From >= len(rig.Inputs); t.FromDisturbance {
			t.From -= len(rig.Inputs)
		} else if e.Plant != PlantTransfer && e.Plant != "" && !s.failed["from"] {
			s.fail("from", "plant %q has its own response to the inputs; name a disturbance in from, or set plant = %q", e.Plant, PlantTransfer)
		}
		e.Transfers = append(e.Transfers, t)
	}
	if e.Plant != PlantTransfer {
		device.warnUnused(fmt.Sprintf("plant = %q", PlantTransfer), "rest_inputs", "rest_outputs")
		return
	}
	if !slices.ContainsFunc(e.Transfers, func(t Transfer) bool { return !t.FromDisturbance }) {
		device.fail("transfer", "no [[device.transfer]] leads from an input; add one, or name another plant")
	}
	// The operating point has a value for every channel, which gives the plant its size.
	if e.RestInputs = device.each("rest_inputs", len(rig.Inputs), "input"); e.RestInputs == nil {
		e.RestInputs = make([]float64, len(rig.Inputs))
	}
	if e.RestOutputs = device.each("rest_outputs", len(rig.Outputs), "output"); e.RestOutputs == nil {
		e.RestOutputs = make([]float64, len(rig.Outputs))
	}
}

// nestedSections is sections, for an array of tables inside this table.
func (s *section) nestedSections(key string, limit int) []*section {
	list := s.sections(key, limit)
	for _, table := range list {
		if !strings.HasPrefix(table.at, s.at+".") {
			table.at = join(s.at, table.at)
		}
	}
	return list
}

// readChannelName returns the index of the name under a key. If the usual
// choices, which come first, are only one, the key may be left out.
func readChannelName(s *section, key string, names []string, usual int) int {
	if usual > 1 {
		s.require(key, "name one of "+clip(strings.Join(names, ", ")))
	}
	return get(s, key, 0, 0, func(v value) (int, error) {
		name, err := asText(v)
		if i := slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) }); i >= 0 {
			return i, err
		}
		return 0, cmp.Or(err, fmt.Errorf("is not one of %s", clip(strings.Join(names, ", "))))
	})
}

// readPolynomials multiplies out gain·num·Π(1 + lead·s) / (sⁱ·den·Π(1 + lag·s)).
func readPolynomials(s *section) Transfer {
	t := Transfer{Num: []float64{s.number("gain", 1)}, Den: []float64{1}}
	t.Num = product(t.Num, get(s, "num", nil, nil, asPolynomial))
	t.Den = product(t.Den, get(s, "den", nil, nil, asPolynomial))
	for _, lead := range get(s, "leads", nil, nil, asTimeConstants) {
		t.Num = product(t.Num, []float64{lead, 1})
	}
	for _, lag := range get(s, "lags", nil, nil, asTimeConstants) {
		t.Den = product(t.Den, []float64{lag, 1})
	}
	if s.boolean("integrator", false) {
		t.Den = append(t.Den, 0)
	}
	switch zeros, poles := len(t.Num)-1, len(t.Den)-1; {
	case len(s.failed) > 0:
	case zeros > poles:
		s.fail("leads", "has more zeros (%d) than poles (%d); add a short time to lags", zeros, poles)
	case poles > maxOrder:
		s.fail("lags", "has %d poles, and the limit is %d; add the shortest lags to the delay", poles, maxOrder)
	}
	return t
}

// product multiplies two polynomials. An empty b counts as 1.
func product(a, b []float64) []float64 {
	if len(b) == 0 {
		return a
	}
	c := make([]float64, len(a)+len(b)-1)
	for i := range a {
		for j := range b {
			c[i+j] += a[i] * b[j]
		}
	}
	return c
}

// asPolynomial returns coefficients without leading zeros.
func asPolynomial(v value) ([]float64, error) {
	c, err := listOf(asNumber)(v)
	first := slices.IndexFunc(c, func(x float64) bool { return x != 0 })
	switch {
	case err != nil:
		return nil, err
	case first < 0:
		return nil, errors.New("needs a coefficient that is not 0; for no response, leave the path out")
	case len(c)-first > maxOrder+1:
		return nil, fmt.Errorf("has a degree above the limit of %d", maxOrder)
	}
	return c[first:], nil
}

// asTimeConstants returns seconds, of either sign, and drops those that are zero.
func asTimeConstants(v value) ([]float64, error) {
	times, err := listOf(func(v value) (float64, error) {
		text, negative := strings.CutPrefix(fmt.Sprint(v), "-")
		d, err := asDuration(text)
		if negative {
			d = -d
		}
		return d.Seconds(), err
	})(v)
	if len(times) > maxOrder {
		return nil, fmt.Errorf("has more times than the limit of %d", maxOrder)
	}
	return slices.DeleteFunc(times, func(t float64) bool { return t == 0 }), err
}

// ownWander is how far the disturbance wanders on the plants that have one built
// in: so far that their inputs can make up for it with ease.
var ownWander = map[Plant]float64{PlantWoodBerry: 0.2, PlantShell: 0.1}

// readEmulatedDisturbances reads the [[device.disturbance]] tables. A disturbance
// that has none wanders.
func (p *parser) readEmulatedDisturbances(device *section) {
	const wanderPeriods = 30
	rig, e := p.rig, &p.rig.Device.Emulation
	names := rig.DisturbanceNames()
	for range names {
		e.Disturbances = append(e.Disturbances, Disturbance{
			Wander: cmp.Or(ownWander[e.Plant], 1), WanderTime: wanderPeriods * rig.Period,
		})
	}
	described := make([]bool, len(names))
	for _, s := range device.nestedSections("disturbance", maxChannels) {
		i, d := readChannelName(s, "name", names, len(names)), &Disturbance{}
		switch {
		case len(names) == 0:
			s.fail("name", "the rig measures no disturbance; add a [[disturbance]] with its name")
		case s.failed["name"]:
		case described[i]:
			s.fail("name", "%q is described twice; merge the two tables", names[i])
		default:
			d, described[i] = &e.Disturbances[i], true
		}
		if d.Steps = get(s, "steps", nil, nil, asSteps); d.Steps != nil {
			d.Wander = 0
		}
		d.Rest, d.Wander, d.WanderTime = s.number("rest", 0), s.nonNegative("wander", d.Wander), s.duration("wander_time", d.WanderTime)
	}
	p.checkDisturbancesAct(device)
}

// checkDisturbancesAct looks for a way from each disturbance into the emulated plant.
func (p *parser) checkDisturbancesAct(device *section) {
	e, names := &p.rig.Device.Emulation, p.rig.DisturbanceNames()
	if e.Model != nil && e.Model.E != nil {
		if columns := len(e.Model.E[0]); columns != len(names) {
			device.fail("model", "e has %d columns, and needs one for each [[disturbance]] (%d)", columns, len(names))
		}
		return
	}
	if !p.drivesEmulator() {
		return
	}
	for i, name := range names {
		builtIn := i == 0 && ownWander[e.Plant] > 0
		if !builtIn && !slices.ContainsFunc(e.Transfers, func(t Transfer) bool { return t.FromDisturbance && t.From == i }) {
			device.warn("plant", "idle-disturbance", fmt.Sprintf("disturbance %q does not act on the emulated plant", name),
				fmt.Sprintf("add a [[device.transfer]] with from = %q", name))
		}
	}
}
