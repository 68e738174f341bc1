package modelfile

import (
	"bytes"
	"crypto/sha256"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/testenv/networktest"
	"github.com/neur2sp/neur2sp/problems/invp"
)

func sample() *Model {
	p := invp.New(invp.Variant{Integer: true})
	p.Name = "caf\xe9, as Windows-1252 spells it"
	return &Model{
		Problem: p, Network: networktest.Random(rand.New(rand.NewPCG(1, 1)), network.NNE, 2, 2, true, 4, 3),
		Region: region.Region{
			Lower: []float64{0, 0}, Upper: []float64{5, 5}, Guessed: []int{1}, Anchors: [][]float64{{1, 2}},
			Cuts: []mip.Row{{Lower: math.Inf(-1), Upper: 9, Terms: []mip.Term{{Col: 1, Coef: 2}}}},
		},
		ScenarioLow: []float64{5, 5}, ScenarioHigh: []float64{15, 15}, Labels: 7, ValidationMAE: 0.1, Device: "cpu",
	}
}

func mustEncode(t *testing.T, m *Model) []byte {
	t.Helper()
	file, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want an input error with %q", err, want)
	}
}

func TestAModelComesBackExactly(t *testing.T) {
	file := mustEncode(t, sample())
	got, err := Read(bytes.NewReader(file))
	if err != nil || !reflect.DeepEqual(got, sample()) {
		t.Fatalf("got %+v and the error %v", got, err)
	}
	if !bytes.Equal(mustEncode(t, got), file) {
		t.Error("the same model gave other bytes")
	}
}

func TestEveryFlippedBitAndEveryCutIsNoticed(t *testing.T) {
	file := mustEncode(t, sample())
	for i := range file {
		want, flipped := "damaged", slices.Clone(file)
		flipped[i] ^= 1 << (i % 8)
		if i < len(magic) {
			want = "not a neur2sp model"
		}
		_, err := Decode(flipped)
		refused(t, err, want)
		_, err = Read(bytes.NewReader(file[:i]))
		refused(t, err, want)
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	file := []byte(magic + "\x00\x00\x00\x03anything")
	sum := sha256.Sum256(file)
	_, err := Decode(append(file, sum[:]...))
	refused(t, err, "upgrade neur2sp")
}

func TestPartsThatDoNotFitAreRefusedBothWays(t *testing.T) {
	for want, spoil := range map[string]func(*Model){
		"no problem":          func(m *Model) { m.Problem = nil },
		"its problem":         func(m *Model) { m.Problem.Random[0].Entries[0].Row = 99 },
		"no layers":           func(m *Model) { m.Network = nil },
		"no kind":             func(m *Model) { m.Network.Kind = "cnn" },
		"has no encoder":      func(m *Model) { m.Network.Kind = network.NNP },
		"encoder: layer 2":    func(m *Model) { m.Network.Mixer[0].W[1] = nil },
		"finite weights":      func(m *Model) { m.Network.Head[1].W[0][0] = math.NaN() },
		"finite biases":       func(m *Model) { m.Network.Head[0].B[0] = math.Inf(1) },
		"finite skip weights": func(m *Model) { m.Network.Head[2].Skip[0] = []float64{1} },
		"cannot have a skip":  func(m *Model) { m.Network.Head[0].Skip = m.Network.Head[0].W },
		"3 outputs":           func(m *Model) { m.Network.Head = m.Network.Head[:2] },
		"training range":      func(m *Model) { m.ScenarioHigh = nil },
		"bounds and anchors":  func(m *Model) { m.Region.Upper[0] = math.Inf(1) },
		"that it trusts":      func(m *Model) { m.Trust = &Trust{Lower: []float64{0}, Decisions: m.Region.Anchors} },
		"guessed bound":       func(m *Model) { m.Region.Guessed[0] = 2 },
		"a cut":               func(m *Model) { m.Region.Cuts[0].Terms[0].Col = -1 },
	} {
		m := sample()
		spoil(m)
		if _, err := Encode(m); err == nil {
			t.Errorf("%s: the model was saved", want)
		}
		file, err := seal(m)
		if err != nil {
			t.Fatal(err)
		}
		_, err = Decode(file)
		refused(t, err, want)
	}
}

func TestAWrongPathIsNamed(t *testing.T) {
	dir := t.TempDir()
	other := filepath.Join(dir, "result.json")
	if err := os.WriteFile(other, []byte(`{"problem": "not a model"}`), 0o600); err != nil {
		t.Fatal(err)
	}
	wants := map[string]string{
		dir: dir + " is a folder", other: other + ": not a neur2sp model", other + "x": other + "x",
	}
	for path, want := range wants {
		_, err := ReadFile(path)
		refused(t, err, want)
	}
}
