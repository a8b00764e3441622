package config

// leastSensitivity is just above 1, the peak of a loop that does nothing.
const leastSensitivity = 1.05

func (p *parser) readControl(s *section) {
	inputs, outputs := len(p.rig.Inputs), len(p.rig.Outputs)
	c := Control{
		Past:          s.integer("past", 0, 1, maxPast),
		Horizon:       s.integer("horizon", 20, 1, maxHorizon),
		Apply:         s.integer("apply", 1, 1, maxHorizon),
		Regularizer:   choice(s, "regularizer", Projection, Ridge),
		LambdaY:       s.positive("lambda_y", 0),
		LambdaG:       s.positive("lambda_g", 0),
		Filter:        choice(s, "filter", FilterFitted, FilterManual, FilterOff),
		ProcessNoise:  s.variances("process_noise", outputs, "output"),
		SensorNoise:   s.variances("sensor_noise", outputs, "output"),
		OffsetFree:    s.boolean("offset_free", true),
		Preview:       s.boolean("preview", true),
		MaxIterations: s.integer("max_iterations", 0, 1, 1_000_000),
	}
	c.AutoHorizon = !s.has("horizon")
	if c.MaxSensitivity = s.limit("max_sensitivity", 0); s.has("max_sensitivity") && c.MaxSensitivity < leastSensitivity {
		s.reject("max_sensitivity", "must be at least %g; 1.4 is careful, 2 is bold, and inf sets no bound", leastSensitivity)
	}
	if s.has("adapt") {
		c.Adapt = choice(s, "adapt", AdaptGuard, AdaptLearn, AdaptOff)
	}
	if c.Apply > c.Horizon {
		s.reject("apply", "is more than the horizon of %d samples", c.Horizon)
	}
	if n := inputs * c.Horizon; n > maxVariables {
		s.fail("horizon", "%d inputs over a horizon of %d make %d unknowns, and the limit is %d; shorten the horizon", inputs, c.Horizon, n, maxVariables)
	} else if n := (inputs + outputs) * (max(c.Past, 1) + c.Horizon); n > maxWindow {
		s.fail("horizon", "channels × (past + horizon) is at least %d, and the limit is %d; shorten past or horizon", n, maxWindow)
	}
	if c.Regularizer != Ridge {
		s.warnUnused(`regularizer = "ridge"`, "lambda_y", "lambda_g")
		c.LambdaY, c.LambdaG = 0, 0
	}
	if c.Filter != FilterManual {
		s.warnUnused(`filter = "manual"`, "process_noise", "sensor_noise")
	} else if p.needs(NeedControl) {
		const why = `filter = "manual" takes a variance, or one per output`
		s.require("process_noise", why)
		s.require("sensor_noise", why)
	}
	p.rig.Control = c
}
