// Package highs solves linear and mixed-integer programs with HiGHS, whose C API
// it binds at run time. It owns finding or installing the library, and the pool
// of solver instances.
//
// HiGHS keeps a task scheduler for each thread that calls it, and destroying an
// instance resets that scheduler. So instances are never destroyed, each uses
// one thread, and a borrower stays on one thread while it holds an instance.
//
// An answer depends only on the calls made since the instance was borrowed,
// unless a time limit ends the solve.
package highs
