//go:build !purego

package qp

import "golang.org/x/sys/cpu"

// hasAVX2 is read by each kernel, which jumps to its Go twin if it is false.
var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func combine(t *table, dst, base []float64, rows []int, weights []float64)

//go:noescape
func worst(values, lower, upper, weights []float64, floor float64) (row int, violation float64)
