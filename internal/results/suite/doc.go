// Package suite holds benchmarks as plain data: what to run (Suite), what a run
// measured (Record), its tables, and how it compares with earlier nights.
//
// The paper's figures and the known optima live here too. They go into a Record,
// never into an experiment, and only the tables read them. All figures are in the
// problem's own sense.
package suite
