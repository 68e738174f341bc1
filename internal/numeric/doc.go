// Package numeric holds the small rules of arithmetic that every layer shares:
// what a finite number is, how a user's probabilities are scaled to sum to one,
// and NumPy's random stream. It imports nothing of the project.
package numeric
