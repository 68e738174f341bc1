package testenv

import (
	"reflect"
	"slices"
	"testing"
)

func TestUnportableParametersAreFoundAtAnyDepth(t *testing.T) {
	type binding struct {
		Sound func(h uintptr, n int32, name string, values *float64) int32
		Loose func(n int, on bool)
		Inner struct{ Array func(values []float64) }
	}
	got := UnportableParameters(reflect.TypeFor[binding]())
	want := []string{"Loose takes int", "Loose takes bool", "Array takes []float64"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
