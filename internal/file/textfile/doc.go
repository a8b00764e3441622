// Package textfile reads files of bounded size, and turns text as editors and
// spreadsheets save it into UTF-8 with plain line feeds.
package textfile
