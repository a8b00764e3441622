package panel

import (
	"fmt"

	"deepcbridge/internal/base/warn"
)

// Coverage is the range of an output in the data, and how far beyond it the model is still trusted.
type Coverage struct{ Low, High, Slack float64 }

// The doubts about a setpoint.
const (
	beyondLimit warn.Code = "setpoint-beyond-limit"
	outsideData warn.Code = "setpoint-outside-data"
)

// Judge returns the code of the warning that a setpoint of an output deserves, or none.
func (c ChannelTuning) Judge(setpoint float64) warn.Code {
	switch d := c.Coverage; {
	case setpoint < c.Min || setpoint > c.Max:
		return beyondLimit
	case d != nil && (setpoint < d.Low-d.Slack || setpoint > d.High+d.Slack):
		return outsideData
	}
	return ""
}

// Doubt returns that warning in words.
func (c ChannelTuning) Doubt(output string, setpoint float64) warn.Warning {
	switch code := c.Judge(setpoint); {
	case code == beyondLimit && setpoint < c.Min:
		return SetpointWarning(output, setpoint, LimitMin, c.Min)
	case code == beyondLimit:
		return SetpointWarning(output, setpoint, LimitMax, c.Max)
	case code == outsideData:
		return warn.Warning{
			Code: code, Channel: output, Cure: "collect data around that setpoint, and build the model again",
			Text: fmt.Sprintf("the setpoint of %s, %.4g, lies outside the range of the data (%.4g..%.4g), where the plant may differ from its model",
				output, setpoint, c.Coverage.Low, c.Coverage.High),
		}
	}
	return warn.Warning{}
}

// SetpointWarning says that a setpoint lies beyond that soft limit of an output.
func SetpointWarning(output string, setpoint float64, key LimitKey, limit float64) warn.Warning {
	return warn.Warning{
		Code: beyondLimit, Channel: output,
		Text: fmt.Sprintf("the setpoint of %s, %g, lies beyond its %s of %g, where the output will stop", output, setpoint, key, limit),
		Cure: "move the setpoint or the limit",
	}
}
