// Package experiment excites a rig and stores what it does.
//
// [Collect] repeats one excitation for several runs, so that their noise
// averages out. [StepTest] steps each input once and suggests settings for
// that. Both are policies of a launch.Session, which keeps the period and the
// rig's safety. [Excitation] and [PID] know no device and no clock.
package experiment
