// Package neural and the packages below it learn a second stage and decide from
// what was learnt: labels, training, model files, and the search over a model.
//
// They may import one another, stochastic, solver, fault, numeric and problems.
// Only label, which follows a recipe, may import results/experiment as well.
package neural
