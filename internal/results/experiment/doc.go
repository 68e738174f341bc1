// Package experiment holds what an experiment is asked to do (Recipe), how far it
// has come (Progress) and what it found (Result), as plain data. Workflows,
// activities, the command line and reports share these types.
package experiment
