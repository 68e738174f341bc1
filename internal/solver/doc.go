// Package solver and the packages below it solve deterministic programs: linear,
// mixed-integer and bilinear. They know nothing of scenarios or networks.
//
// They may import one another, fault, numeric, and the row and column types of problems.
package solver
