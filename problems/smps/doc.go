// Package smps reads and writes two-stage stochastic programs in the SMPS
// format: a core file in MPS or LP format, a time file that splits it into stages,
// and a stoch file that says which of its numbers are random. [Options] can stand
// in for the time file, and a folder with a model for each scenario for all three.
//
// Every number that the stoch file lists becomes a parameter, whose value is
// that number once ADD or MULTIPLY has been applied. It is named
//
//	ROW           for a right-hand side,
//	COLUMN:ROW    for a matrix entry,
//	COLUMN:cost   for a cost, and
//	COLUMN:lower, COLUMN:upper or COLUMN:fixed for a bound.
//
// An error names the file, the line and the cause. Whatever is assumed or left
// out is returned as a warning. docs/formats.md lists the rules and the limits.
package smps
