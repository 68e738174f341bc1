package testenv

import (
	"fmt"
	"reflect"
)

// UnportableParameters lists the parameters that purego may pass wrongly, among
// the functions that a struct holds at any depth.
//
// On Apple Silicon purego packs the arguments that do not fit in registers by the
// size of their Go types. A slice would arrive as its 24-byte header, and an int or
// a bool need not be as wide as C's. A string is safe: it becomes a pointer first.
func UnportableParameters(binding reflect.Type) []string {
	var found []string
	for field := range binding.Fields() {
		switch field.Type.Kind() {
		case reflect.Struct:
			found = append(found, UnportableParameters(field.Type)...)
		case reflect.Func:
			for parameter := range field.Type.Ins() {
				if !portable(parameter.Kind()) {
					found = append(found, fmt.Sprintf("%s takes %v", field.Name, parameter))
				}
			}
		}
	}
	return found
}

func portable(kind reflect.Kind) bool {
	switch kind {
	case reflect.Int32, reflect.Uint32, reflect.Int64, reflect.Uint64, reflect.Float32, reflect.Float64,
		reflect.Uintptr, reflect.Pointer, reflect.UnsafePointer, reflect.String:
		return true
	}
	return false
}
