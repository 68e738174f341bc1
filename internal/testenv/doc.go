// Package testenv and the packages below it hold what only tests import: an
// isolated home, the reference data, a Temporal server, an S3 server and a browser.
//
// This package imports nothing of the project, so that any test can use it.
package testenv
