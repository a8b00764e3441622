// Package lines reads and writes the text of line protocols, for hosts and boards alike.
package lines
