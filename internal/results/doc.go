// Package results and the packages below it describe experiments and what they
// found: recipes, results, benchmark suites and HTML reports.
//
// They may import every folder but testenv, and of service only config. They do not know Temporal.
package results
