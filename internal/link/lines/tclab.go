package lines

import "strings"

// TCLabChannels returns which heater (letter Q) or sensor (letter T) of a TCLab
// each of at most two channels is, from 0. They are taken in order, unless the
// names say otherwise.
func TCLabChannels(letter string, names []string) []int {
	if len(names) > 0 && strings.EqualFold(names[0], letter+"2") || len(names) > 1 && strings.EqualFold(names[1], letter+"1") {
		return []int{1, 0}[:len(names)]
	}
	return []int{0, 1}[:len(names)]
}
