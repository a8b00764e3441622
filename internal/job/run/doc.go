// Package run is `bridge run`: the predictive controller as the policy of a
// session, with its setpoints, its log and its summary.
package run
