// Package dual bounds a second stage from below by the duals of its LP relaxation,
//
//	Q(x, ξ) ≥ min q·y  subject to  L ≤ W y + T x ≤ U,  l ≤ y ≤ u,
//
// in which any number may depend on ξ. For any multipliers π on the rows, weak duality gives
//
//	Q(x, ξ) ≥ Σ π_i (side_i − T_i x) + Σ min(d_j l_j, d_j u_j),  with d = q − Wᵀπ.
//
// So a dual that one solve found gives a Benders cut in every scenario. Where d_j is
// random the last term is completed for each scenario, and a row with one
// second-stage column counts as a bound of that column. With q = 0 the same sum must
// not be positive, which turns a ray of an infeasible solve into feasibility cuts.
//
// Every cut is computed from the problem's own numbers, so it is valid whatever
// the multipliers are. Problems are minimised, and scaled by the caller.
package dual
