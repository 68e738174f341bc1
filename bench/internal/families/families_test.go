package families

import (
	"reflect"
	"testing"
)

func TestASeedFixesTheInstance(t *testing.T) {
	for name, family := range All {
		first, err := family(1)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		again, _ := family(1)
		other, _ := family(2)
		if !reflect.DeepEqual(first, again) {
			t.Errorf("%s: one seed gave two instances", name)
		}
		if reflect.DeepEqual(first, other) {
			t.Errorf("%s: two seeds gave one instance", name)
		}
	}
}
