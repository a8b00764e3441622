//go:build !purego

package qp

import "testing"

func TestKernelsWithoutAVX2(t *testing.T) {
	defer func(had bool) { hasAVX2 = had }(hasAVX2)
	hasAVX2 = false
	TestCombine(t)
	TestWorst(t)
}
