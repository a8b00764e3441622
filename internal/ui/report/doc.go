// Package report writes the two pages that stay on disk: what a build learned
// from its runs, and how a logged run went. Each is one HTML file with its
// plots inside, and needs no script and no network.
package report
