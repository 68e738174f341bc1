package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input marks err as caused by the user's input. A retry cannot cure it, and
// the command line exits with status 2. Input(nil) is nil.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Inputf formats an error and marks it as Input does.
func Inputf(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// IsInput reports whether err or an error that it wraps was marked by Input.
func IsInput(err error) bool { return errors.As(err, &inputError{}) }
