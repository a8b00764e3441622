// Package qp solves sequences of dense, strictly convex quadratic programs
//
//	minimise    ½ xᵀHx + fᵀx + Σ ½ softᵢ·violationᵢ²
//	subject to  lower ≤ Ax ≤ upper  on the rows that are not soft
//
// in which H and A stand while f and the bounds change, as in predictive
// control. [New] does all that depends on the matrices alone. [Solver.Solve]
// allocates nothing and starts from the rows that were active last time.
//
// # Method
//
// The method is a dual active-set one, after Goldfarb and Idnani. With the rows
// of a working set W held at their bounds b, the optimum and its multipliers are
//
//	x = x₀ − H⁻¹A_Wᵀλ                 x₀ = −H⁻¹f
//	K λ = A_W x₀ − b                  K = A_W H⁻¹A_Wᵀ + diag(1/soft)
//
// so a soft row costs one term on the diagonal and no variable. Each iteration
// either drops a row whose multiplier would change its sign, or adds the row
// that is violated most. K is cut from the Gram matrix AH⁻¹Aᵀ, which is kept
// whole, and its LDLᵀ factors follow W row by row. The same Gram matrix gives
// Ax from λ, so x itself is formed only at the end.
//
// # Accuracy
//
// Those formulas lose digits when H is ill-conditioned, rows are nearly
// parallel or soft rows are very stiff. The solver estimates the loss, and if
// it matters goes on in a slower, precise mode: every point is refined against
// the residuals of the original H and A, and the last is checked against the
// optimality conditions before it is called optimal. That carries it to a
// condition of about 1e12 in H, and of about 1e15 in soft·‖H⁻¹‖·‖a‖²; beyond, a
// solve may end as [Stalled].
//
// The scale of a row or of the cost does not matter. Tolerances are relative to
// the largest entry of x, so the variables should have like sizes. A hard row a
// holds to 1e-8·‖a‖₁‖x‖∞, mostly far better, or to 2e-7 of the same where
// rounding made the working set cycle. Hard rows that contradict each other by
// less than 1e-9 in x, or relative to their bounds if those are larger, count as
// consistent.
package qp
