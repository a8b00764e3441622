// Package api holds the test that keeps released Go names as they were.
//
// testdata/promised.txt states one fact to a line, and each must stay true:
//
//	qp.New func(qp.Problem, qp.Settings) (*qp.Solver, error)
//	qp.Settings comparable
//
// New names, fields and methods may come. As in Go's own promise, a struct literal
// without field names is not covered. At a release, this adds its facts to the list:
//
//	go test ./internal/testing/api -promise "$PWD"
package api
