package table

import "strings"

// A LabVIEW measurement file may repeat its header before each segment of rows,
// and may leave its time column empty, with the step in that header as Delta_X.

func (t *Table) isLabVIEW() bool { return strings.HasPrefix(t.sheet.start, "LabVIEW Measurement") }

// segments tells the rows of such a file from the headers between them.
type segments struct{ inHeader bool }

// isHeader must see every record after the first header, in order.
func (s *segments) isHeader(r record) bool {
	switch r.cell(0) {
	case "Channels":
		s.inHeader = true
	case "X_Value":
		s.inHeader = false
		return true
	}
	return s.inHeader
}
