// Package web serves a run or an experiment to its operator: the live page, the JSON API behind
// it, and Prometheus metrics. docs/api.md describes the routes.
//
// The loop and the browsers never meet. One goroutine moves the loop's
// snapshots into a history of fixed size; a request copies what it needs from
// there, and holds no lock while it writes. Commands go through the loop's
// panel, which checks and logs them.
package web
