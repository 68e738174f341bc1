package decide

import "github.com/neur2sp/neur2sp/internal/solver/work"

const (
	// multiplyWork is the work of one multiply-add in a vector operation, and
	// callWork that of starting the operation.
	multiplyWork = 0.2 * work.Operation
	callWork     = 5 * work.Operation
)

// vectorWork is the work of a dot product or a scaled sum of that length.
func vectorWork(length int) float64 { return callWork + multiplyWork*float64(length) }
