// Package spell puts numbers into the words of messages and pages.
package spell

import "fmt"

// Count spells a number with a noun that takes an s in the plural: "1 run", "4 runs".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
