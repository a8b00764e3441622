// Package table reads columns of numbers from a table as people save it: text
// with any usual separator, decimal mark and encoding, or a workbook.
//
// [Open] looks at the first few hundred lines to learn the separator and which
// columns hold values, and finds the header and the time column. [Table.Read]
// then parses the rows in one pass. What can be read in two ways is an error
// with file, line and cause; what is left out or assumed is a notice.
//
// [Data.Grid] puts the rows on a fixed period.
package table
