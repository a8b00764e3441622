package lines

import (
	"strings"

	"deepcbridge/config"
)

// TCLabChannels returns which heater (letter Q) or sensor (letter T) of a TCLab
// each of at most two channels is, from 0. They are taken in order, unless the
// names say otherwise.
func TCLabChannels(letter string, names []string) []int {
	if len(names) > 0 && strings.EqualFold(names[0], letter+"2") || len(names) > 1 && strings.EqualFold(names[1], letter+"1") {
		return []int{1, 0}[:len(names)]
	}
	return []int{0, 1}[:len(names)]
}

// TCLabStep returns the step of a heater, from 0, in %. At full power the
// firmware's PWM counts to 200 for the first heater and to 100 for the second.
func TCLabStep(heater int) float64 { return [...]float64{0.5, 1}[heater] }

// TCLabHeaters returns the heater of each of the rig's inputs.
func TCLabHeaters(rig *config.Rig) []int { return TCLabChannels("Q", rig.InputNames()) }

// TCLabSensors returns the sensor of each of the rig's outputs and then disturbances.
func TCLabSensors(rig *config.Rig) []int {
	return TCLabChannels("T", append(rig.OutputNames(), rig.DisturbanceNames()...))
}
