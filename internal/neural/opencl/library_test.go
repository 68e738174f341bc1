package opencl

import (
	"reflect"
	"testing"

	"github.com/neur2sp/neur2sp/internal/testenv"
)

func TestBindingSuitsAppleSilicon(t *testing.T) {
	for _, parameter := range testenv.UnportableParameters(reflect.TypeOf(cl)) {
		t.Error(parameter)
	}
}
