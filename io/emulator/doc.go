// Package emulator provides software plants that stand in for a rig, behind the
// same interface as a real one. Time passes only in [Device.Advance], so a test
// runs as fast as the arithmetic allows and gives the same result every time.
//
// Every plant has the form
//
//	x⁺ = f(x, sat(u) + load, d) + w,    y = g(x) + v,
//
// where sat is the range of the actuators and d are the measured disturbances.
// Both are held over a period. A dead zone and a changing gain may be added.
// Linear plants are sampled exactly; the others are integrated in steps that are
// short beside their fastest response, whatever the period.
//
// The Gaussian noises w and v, and d, depend on the seed and the time alone.
// Two controllers that are tried with one seed therefore meet the same noise,
// and the difference of their costs is theirs.
//
//	Plant              Inputs               Outputs              A good period
//	paper              1, no limits         1                    any
//	tclab              2 heaters, 0..100 %  2 temperatures, °C   10 s
//	four-tanks         2 pumps, 0..10 V     2 levels, cm         5 s
//	four-tanks-nmp     2 pumps, 0..10 V     2 levels, cm         10 s
//	motor              0..12 V              speed, rpm           20 ms
//	servo              −10..10 V            angle, °             20 ms
//	ball-beam          tilt, −15..15 °      position, ±50 cm     50 ms
//	dead-time          heater, 0..100 %     temperature, °C      2 s
//	wood-berry         2 flows, ±1          2 compositions       1 s
//	ill-conditioned    2 flows, ±2          2 compositions       1 s
//	shell              3, ±0.5              3                    4 s
//	valve              opening, 0..100 %    flow, %              1 s
//	cone               inflow, 5..100 %     level                2 s
//	ph                 base, 10..22 ml/s    pH                   5 s
//	bath               heater, 0..100 %     temperature, °C      1 s
//	state-space        as written           as written
//	transfer-function  as written           as written
//
// A state-space plant starts at its X0, and the others at rest. The tanks, the
// valve, the cone, the pH plant and the bath then have their inputs at an
// operating point, a transfer function at its RestInputs, and the rest at zero.
package emulator
