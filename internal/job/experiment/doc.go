// Package experiment excites a rig and stores what it does.
//
// [Collect] repeats one excitation for several runs, so that their noise
// averages out. [StepTest] steps each input once and suggests settings for
// that. Each is the policy of a [Flight]: a session, which keeps the period and
// the rig's safety, and a pilot, which keeps the outputs within their limits.
// [Excitation] knows no device and no clock.
package experiment
