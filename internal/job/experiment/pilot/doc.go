// Package pilot flies an experiment on a plant of which nothing is known.
//
// A [Pilot] records every cycle, and now and then fits a linear model to the
// record. That is a [Survey]: it tells the plant's time scale, its noise, and how
// far the model can be trusted. With the latest one the pilot looks ahead, and
// changes the inputs that the experiment wants as little as keeps the outputs
// within their limits. A [Probe] gets it the first model, with pulses that start small.
//
// Inputs are counted in amplitudes from their centres, outputs in their own units,
// and time in periods. An input with a pid is seen from outside that loop: the
// pilot knows it by the excitation that is added to the PID's answer.
//
// The package knows no device and no clock.
package pilot
