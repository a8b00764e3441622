// Package emulator provides software plants that stand in for a rig, behind the
// same interface as a real one. Time passes only in [Device.Advance], so a test
// runs as fast as the arithmetic allows and gives the same result every time.
//
// Every plant has the form
//
//	x⁺ = f(x, sat(u) + load) + w,    y = C·x + offset + v,
//
// where sat is the range of the actuators and the inputs are held over a period.
// Linear plants are sampled exactly; the others are integrated in steps that are
// short beside their fastest response, whatever the period.
//
// The Gaussian noises w and v depend on the seed and the count of periods alone.
// Two controllers that are tried with one seed therefore meet the same noise,
// and the difference of their costs is theirs.
//
//	Plant           Inputs               Outputs              A good period
//	paper           1, no limits         1                    any
//	tclab           2 heaters, 0..100 %  2 temperatures, °C   10 s
//	four-tanks      2 pumps, 0..10 V     2 levels, cm         5 s
//	four-tanks-nmp  2 pumps, 0..10 V     2 levels, cm         10 s
//	motor           0..12 V              speed, rpm           20 ms
//	servo           −10..10 V            angle, °             20 ms
//	ball-beam       tilt, −15..15 °      position, ±50 cm     50 ms
//	dead-time       heater, 0..100 %     temperature, °C      2 s
//	state-space     as written           as written
//
// The tanks start at their operating point with the pumps running, a state-space
// plant starts at its X0, and the rest start at rest with their inputs at zero.
package emulator
