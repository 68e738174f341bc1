// Package train fits the networks of package network to labelled samples.
//
// A network is a Gorgonia graph of fused operations (a dense layer with its
// bias, ReLU and dropout; the probability-weighted mean over a set; the loss),
// which Gorgonia differentiates. Gorgonia's own machines allocate at every
// step, so the differentiated graph is compiled once to a list of operations on
// fixed buffers. That list runs on package kernel or on package opencl, and a
// gorgonia.Solver with a fused update follows it. The encoder's operations take
// a batch's scenarios in blocks that stay in the cache.
//
// Inputs and targets are standardised inside, and the scaling is folded into
// the weights that Fit returns. The same data, configuration and device give
// the same bits, whether or not the run was stopped and resumed.
package train
