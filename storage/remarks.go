package storage

import (
	"fmt"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/base/unit"
	"deepcbridge/internal/base/warn"
)

// Remarks is what a reader has to say about data that it accepted.
type Remarks struct {
	// Notices say what was assumed, resampled or left out.
	Notices []string
	// Warnings are doubts that the data are what the rig file means.
	Warnings []config.Warning
}

const codeUnitDiffers warn.Code = "file-unit-differs"

func (r *Remarks) notef(format string, args ...any) {
	r.Notices = append(r.Notices, fmt.Sprintf(format, args...))
}

func (r *Remarks) add(more Remarks) {
	r.Notices, r.Warnings = append(r.Notices, more.Notices...), append(r.Warnings, more.Warnings...)
}

// lines returns notices and warnings as one list.
func (r *Remarks) lines() []string { return slices.Concat(r.Notices, warn.Strings(r.Warnings)) }

// checkUnit warns if the data at a place have a channel in another unit than the rig file.
func (r *Remarks) checkUnit(place string, c config.Channel, found string) {
	if unit.Differ(found, c.Unit) {
		r.Warnings = append(r.Warnings, warn.Warning{
			Code: codeUnitDiffers, Channel: c.Name,
			Text: fmt.Sprintf("%s: has %q in %s, but the rig file has it in %s, and the numbers are taken as they stand", place, c.Name, found, c.Unit),
			Cure: "convert the data, or correct unit in the rig file",
		})
	}
}
