// Package benders minimises c·x + ρ[Q(x, ξ)] over a scenario set by Benders decomposition.
// The master problem is an LP over the first stage and a θ for each group of scenarios and block:
//
//	min c·x + (1−W)·Σ P_g θ_g + W·(η + Σ u_g),   θ_g ≥ each cut of its group,
//
// where η and u give CVaR. A [Search] first solves the master's relaxation by the L-shaped
// method, stabilised by a trust region (Linderoth and Wright) or, with integers, by
// in-out separation (Ben-Ameur and Neto). Branch and cut follows. With integer recourse a
// decision is solved exactly only if its LP value leaves it a chance (Angulo, Ahmed and
// Dey), and it then gives an integer L-shaped cut (Laporte and Louveaux). Searches of
// neighbourhoods and a local search look for good decisions meanwhile.
//
// An [Oracle] answers for the second stage: by solving it, or from what a model has
// learnt. The search's whole [State] is plain data, so it can be stored and resumed, and
// its limits count work, so the same calls give the same result. Problems are minimised
// and scaled.
package benders
