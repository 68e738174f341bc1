package activities

import (
	"archive/zip"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// missing names the first part of old that is not in now. Later fields may be added.
func missing(old, now any) string {
	switch old := old.(type) {
	case map[any]any:
		now, _ := now.(map[any]any)
		for key, value := range old {
			part := missing(value, now[key])
			if part != "" {
				return fmt.Sprintf(".%v%s", key, part)
			}
		}
	case []any:
		now, _ := now.([]any)
		if len(now) != len(old) {
			return " (length)"
		}
		for i := range old {
			part := missing(old[i], now[i])
			if part != "" {
				return fmt.Sprintf("[%d]%s", i, part)
			}
		}
	default:
		// Printing makes NaN equal to itself.
		if fmt.Sprint(old) != fmt.Sprint(now) {
			return " (value)"
		}
	}
	return ""
}

// The fixture is the store of `run examples/bakery --effort quick --budget 200 --certify`.
func TestAStoreOfFormat1OpensWhole(t *testing.T) {
	archive, err := zip.OpenReader("testdata/store-v1.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = archive.Close() }()
	dir, ctx := t.TempDir(), t.Context()
	if err := os.CopyFS(dir, archive); err != nil {
		t.Fatal(err)
	}
	s, err := store.Open(ctx, dir)
	if err != nil {
		t.Fatal(err)
	}
	for kind, example := range map[string]any{
		"problem": problems.Problem{}, "scenarios": problems.Scenarios{}, "batch": label.Plan{}, "plan": label.Plan{},
		"labels": label.Shard{}, "verdict": label.Verdict{}, "network": trained{}, "model": storedModel{},
		"proposal": proposal{}, "evaluation": evaluation{}, "outcomes": []recourse.Outcome{}, "choice": verdict{},
		"certification": certification{}, "evidence": certify.Answer{}, "result": experiment.Result{},
	} {
		keys, err := s.List(ctx, kind+"/")
		if err != nil || len(keys) == 0 {
			t.Fatalf("%s: %d blobs, %v", kind, len(keys), err)
		}
		for _, key := range keys {
			var old, now any
			value := reflect.New(reflect.TypeOf(example)).Interface()
			read := []error{s.Get(ctx, key, &old), s.Get(ctx, key, value)}
			for _, err := range append(read, s.Put(ctx, "copy/it", value), s.Get(ctx, "copy/it", &now)) {
				if err != nil {
					t.Fatalf("%s: %v", key, err)
				}
			}
			part := missing(old, now)
			if part != "" {
				t.Errorf("%s loses %s", key, strings.TrimPrefix(part, "."))
			}
			model, ok := value.(*storedModel)
			if ok {
				if _, err := modelfile.Decode(model.File); err != nil {
					t.Errorf("%s: %v", key, err)
				}
			}
		}
	}
}
