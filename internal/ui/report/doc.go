// Package report writes the pages that stay on disk: what a build learned
// from its runs, how a logged run went, and how several compare. Each is one
// HTML file with its plots inside, and needs no script and no network.
package report
