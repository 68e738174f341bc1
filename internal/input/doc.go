// Package input and the packages below it read what users supply: problems by name
// or path, tables of scenarios and decisions, and text in any encoding.
//
// They may import one another, solver, fault, numeric, and problems with its subpackages.
package input
