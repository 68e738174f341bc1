// Package service and the packages below it connect neur2sp to its surroundings:
// settings, the Temporal client, the embedded server, the blob store and the files
// that workflows are given. Below the top level only they know Temporal, which is
// slow to compile.
//
// They may import one another, input/textfile and fault.
package service
