// Package kernel holds the float32 arithmetic of a training step: a matrix
// product with a fused bias, ReLU and ReLU derivative, sums of rows, dropout,
// the loss and the optimiser's update. It knows nothing of networks.
//
// The product has AVX-512, AVX2, NEON and portable versions. The vector ones
// add each element's terms in the same order with fused multiply-adds, so they
// give the same bits. Only AVX2's skips zeros. The other operations have an
// AVX2 version, which AVX-512 machines use too, and a portable one.
//
// Vector code works on whole groups of Lanes columns. So unless a method says
// otherwise, a matrix has a stride of at least Pad(Cols) and zeros in its
// padding, which the operations preserve. An operand that is too short causes a
// panic, never a stray access. No operation allocates.
package kernel
