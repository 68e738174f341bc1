package sslp

import (
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems/smps"
)

func TestGeneratedInstancesAreInSIPLIBsStyle(t *testing.T) {
	for _, size := range [][2]int{{1, 8}, {5, 25}, {10, 50}, {15, 45}, {30, 200}} {
		sites, clients := size[0], size[1]
		p, err := New(sites, clients)
		if err != nil {
			t.Fatal(err)
		}
		if err := p.Validate(); err != nil || len(p.Random) != clients {
			t.Fatalf("%s has %d clients and the error %v", p.Name, len(p.Random), err)
		}
		for _, x := range p.First.Variables {
			if x.Cost < 40 || x.Cost > 80 {
				t.Errorf("%s: %s costs %v", p.Name, x.Name, x.Cost)
			}
		}
		most := make([]float64, clients)
		for _, row := range p.Second.Constraints[:sites] {
			for _, term := range row.Terms[1 : len(row.Terms)-1] {
				y := term.Col - sites
				if term.Coef > 25 || term.Coef != -p.Second.Variables[y].Cost {
					t.Errorf("%s: %+v has the demand %v", p.Name, p.Second.Variables[y], term.Coef)
				}
				most[y/sites] = max(most[y/sites], term.Coef)
			}
		}
		capacity := -p.Second.Constraints[0].Terms[0].Coef
		if ratio := float64(sites) * capacity / floats.Sum(most); math.Abs(ratio-1.7) > 0.02 {
			t.Errorf("%s has the capacity ratio %v", p.Name, ratio)
		}
	}
	for _, size := range [][2]int{{0, 5}, {600, 600}, {math.MaxInt, math.MaxInt}} {
		if _, err := New(size[0], size[1]); err == nil {
			t.Errorf("%v was accepted", size)
		}
	}
}

func TestSIPLIBInstanceTakesTheFilesScenarios(t *testing.T) {
	dir := testenv.Shared(t, "smps", "sslp")
	p, err := FromSIPLIB(dir, 15, 45)
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Validate(); err != nil || p.Name != "sslp_15_45" || p.Note != "" || p.Random[44].Name != "h_45" {
		t.Fatalf("got %s with the note %q and the error %v", p.Name, p.Note, err)
	}
	file, _, err := smps.Read(filepath.Join(dir, "sslp_15_45_10"), smps.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if p.Distribution, _, err = smps.ReadScenarios(filepath.Join(dir, "sslp_15_45_10.sto"), p); err != nil {
		t.Fatal(err)
	}
	ours, _, _ := p.DefaultScenarios()
	theirs, _, _ := file.DefaultScenarios()
	for k := range theirs.Values {
		if !reflect.DeepEqual(p.Realize(ours.Values[k]), file.Realize(theirs.Values[k])) {
			t.Errorf("scenario %d is not the file's", k)
		}
	}
	if _, err := FromSIPLIB(dir, 5, 2); err == nil || !strings.Contains(err.Error(), "sslp_5_2_K.cor") {
		t.Errorf("a size that the folder lacks gives %v", err)
	}
}
