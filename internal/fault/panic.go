package fault

import (
	"fmt"
	"runtime/debug"
)

// PanicError is a defect of the program. A retry would only meet it again.
type PanicError struct {
	Value any
	// Stack is that of the goroutine, where it panicked.
	Stack string
}

func (e *PanicError) Error() string {
	return fmt.Sprintf("a defect in neur2sp caused a panic: %v\n%s", e.Value, e.Stack)
}

// Recover turns a panic into a PanicError in *err. It must be deferred.
func Recover(err *error) {
	value := recover()
	if value != nil {
		*err = &PanicError{Value: value, Stack: string(debug.Stack())}
	}
}
