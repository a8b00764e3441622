// Package warn is the one form of a warning: a code for programs, and for
// people what was found and what to do about it.
package warn

// Code names a kind of warning, in lower case with hyphens. A code that has been
// released keeps its meaning, while the words around it may change.
type Code string

// Warning is a doubt that does not stop a job.
type Warning struct {
	Code Code `json:"code"`
	// Channel is the name of the channel concerned, or empty.
	Channel string `json:"channel,omitempty"`
	// Text says what was found, and Cure what to do about it.
	Text string `json:"text"`
	Cure string `json:"cure,omitempty"`
}

// String is the warning as it is printed.
func (w Warning) String() string {
	if w.Cure == "" {
		return w.Text
	}
	return w.Text + "; " + w.Cure
}

// Strings returns the warnings as they are printed.
func Strings(warnings []Warning) (lines []string) {
	for _, w := range warnings {
		lines = append(lines, w.String())
	}
	return lines
}

// Report is the warnings of a command's result, to be embedded in it. Both
// lists have the same order.
type Report struct {
	Warnings []string  `json:"warnings"`
	Codes    []Warning `json:"warning_codes"`
}

// NewReport returns a report of those warnings. Its lists are never null in JSON.
func NewReport(warnings ...Warning) Report {
	r := Report{Warnings: []string{}, Codes: []Warning{}}
	r.Warn(warnings...)
	return r
}

// Warn adds warnings.
func (r *Report) Warn(warnings ...Warning) {
	r.Warnings = append(r.Warnings, Strings(warnings)...)
	r.Codes = append(r.Codes, warnings...)
}
