package storage

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"deepcbridge/internal/file/table"
)

func notLog(path, lack string) error {
	return fmt.Errorf("%s: does not have the columns of a log of bridge run: it lacks %s; logs are in the folder logs under data_dir", path, lack)
}

// findLogColumns returns a log without rows, and the place of each column of logHeader.
func findLogColumns(t *table.Table, path string) (log *Log, places []int, err error) {
	header := make([]string, len(t.Header))
	for i, cell := range t.Header {
		header[i] = strings.Clone(table.Unguard(cell)) // A part of the file would keep more of it in memory.
	}
	if log = channelsInOrder(header); log == nil {
		if log = channelsBySuffix(header); log.Inputs == nil || log.Outputs == nil {
			return nil, nil, notLog(path, "a channel with its _proposed or _estimate")
		}
		known := logHeader(log.Inputs, log.Outputs, nil)
		for _, i := range t.Values() {
			if i < len(header) && header[i] != "" && indexFold(known, header[i]) < 0 {
				t.Tolerate(i) // It may be a column of the user's own, which must not cost the log.
				log.Disturbances, known = append(log.Disturbances, header[i]), append(known, header[i])
			}
		}
	}
	places = []int{t.Columns[0]}
	for _, name := range logHeader(log.Inputs, log.Outputs, log.Disturbances)[1:] {
		place := indexFold(header, name)
		if place < 0 {
			return nil, nil, notLog(path, name)
		}
		places = append(places, place)
	}
	return log, places, nil
}

// channelsInOrder returns the channels of a header that is as it was written, or nil.
func channelsInOrder(header []string) *Log {
	const ownColumns = 5 // from step_us to event
	end := len(header) - ownColumns
	for m := 1; 2*m < end; m++ {
		if !strings.HasPrefix(header[end-m], header[1]+"_proposed") {
			continue
		}
		for p := 1; 1+2*m+3*p <= end; p++ {
			channels := header[1 : end-m-2*p]
			if !strings.HasPrefix(header[end-m-p], channels[m]+"_estimate") {
				continue
			}
			log := &Log{Inputs: channels[:m:m], Outputs: channels[m : m+p : m+p], Disturbances: append([]string(nil), channels[m+p:]...)}
			if slices.Equal(header, logHeader(log.Inputs, log.Outputs, log.Disturbances)) {
				return log
			}
		}
	}
	return nil
}

// channelsBySuffix takes for an output a column that has an estimate, and for an
// input one that has a proposed value.
func channelsBySuffix(header []string) *Log {
	// A column gives way only to a channel with a longer name than its own channel's.
	longestFirst := slices.SortedFunc(slices.Values(header), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var channels, outputs []string
	for _, name := range longestFirst {
		has := func(suffix string) bool { return name != "" && indexFold(header, giveWay(name+suffix, channels)) >= 0 }
		if has("_estimate") {
			channels, outputs = append(channels, name), append(outputs, name)
		} else if has("_proposed") {
			channels = append(channels, name)
		}
	}
	log := &Log{}
	for _, name := range header {
		if slices.Contains(outputs, name) {
			log.Outputs = append(log.Outputs, name)
		} else if slices.Contains(channels, name) {
			log.Inputs = append(log.Inputs, name)
		}
	}
	return log
}
