// Package stochastic and the packages below it solve two-stage programs on their
// true objective: second stages, evaluation, the extensive form, baselines, local
// search and bounds. They know nothing of networks, and every problem is a minimisation.
//
// They may import one another, solver, fault, numeric and problems.
package stochastic
