package experiment

import (
	"math"
	"strings"
	"testing"
)

func TestAGapThatWasMissedIsNamedAsItWasGiven(t *testing.T) {
	asked, ok := ParseGap(" 0.07 %")
	if !ok {
		t.Fatal("the gap was refused")
	}
	for _, proven := range []Number{0.0008, None(), Number(math.Inf(1))} {
		warnings := GapWarnings(proven, asked)
		if len(warnings) != 1 || !strings.Contains(warnings[0], " 0.07% ") {
			t.Errorf("%v gives %q", proven, warnings)
		}
	}
	if GapWarnings(0.0006, asked) != nil || GapWarnings(0.5, 0) != nil {
		t.Error("a gap that was met, or not asked for, gives a warning")
	}
}
