package names

import (
	"slices"
	"strings"
	"testing"
)

func TestNamesAreFoundAsOtherToolsSpellThem(t *testing.T) {
	list := []string{"d", "D", "ship(north_ash)", "c_e_demand(ash)_", "x#2:cap(a,b)#7", "=1", "'=1", "up+", "up-", "a.b", "a,b"}
	index := NewIndex(list)
	for typed, want := range map[string]string{
		"D": "D", "ship[north,ash]": list[2], "Ship.north.ash.": list[2], "ship_('north',_'ash')": list[2],
		"demand[ash]": list[3], "x:cap[a,b]": list[4], "'=1": "=1", "''=1": "'=1", "UP+": "up+",
		"a b": "", "ship": "", "d (%)": "", "()": "",
	} {
		i, ok := index.Find(typed)
		if ok != (want != "") || ok && list[i] != want {
			t.Errorf("%q finds number %d (%v), want %q", typed, i, ok, want)
		}
	}
	for want, name := range list {
		got, ok := index.Find(Inert(name))
		if !ok || got != want {
			t.Errorf("%q does not read back from %q", name, Inert(name))
		}
	}
}

func TestRejoinKeepsCommasWithinBrackets(t *testing.T) {
	got := Rejoin(strings.Split("a,b[1,(2,3)],c),d(,e", ","))
	want := []string{"a", "b[1,(2,3)]", "c)", "d(", "e"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
