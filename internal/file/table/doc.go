// Package table reads columns of numbers from a file as people and instruments
// save it.
//
// Every format is first turned into a sheet: text with a row to a line, which
// comes in blocks, so that a long log is never held in memory. formats.go lists
// the formats; a new one is a file, and a line there.
//
// [Open] looks at the first few hundred lines of a sheet to learn the separator and
// which columns hold values, and finds the header and the time base. [Table.Read]
// then parses the rows in one pass. What can be read in two ways is an error
// with file, line and cause; what is left out or assumed is a notice.
//
// [Data.Grid] puts the rows on a fixed period.
package table
