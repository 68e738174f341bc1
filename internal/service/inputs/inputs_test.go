package inputs

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

// The place that is allowed is "open".
var files = map[string]string{
	"open/a/plant.cor": "", "open/a/plant.tim": "", "open/a/plant.sto.gz": "",
	"open/a/plants.csv": "", "open/a/deep/x.csv": "",
	"open/b/list.smps":     "* a remark\n..\\a\\plant.cor\n\"other.sto\"\n",
	"open/b/other.sto":     "",
	"open/b/climbing.smps": "../../closed/plant.cor\n",
	"open/b/rooted.smps":   "/closed/plant.cor\n",
	"closed/plant.cor":     "", "open-not/plant.cor": "",
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func inFolder(t *testing.T) (root string) {
	root = t.TempDir()
	for name, content := range files {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o700))
		check(t, os.WriteFile(filepath.Join(root, name), []byte(content), 0o600))
	}
	return root
}

func inBucket(t *testing.T) (root, query string) {
	for name, value := range s3test.Environment() {
		t.Setenv(name, value)
	}
	b := s3test.Start(t)
	for name, content := range files {
		_, err := b.Backend.PutObject(s3test.Name, name, map[string]string{}, strings.NewReader(content), int64(len(content)), nil)
		check(t, err)
	}
	root, query, _ = strings.Cut(b.URL, "?")
	return root, "?" + query
}

func wantRefusal(t *testing.T, places Places, address, reason string) {
	t.Helper()
	if _, err := places.Fetch(t.Context(), address); !fault.IsInput(err) || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s gives %v, want %q", address, err, reason)
	}
}

func TestFetchingStaysWithinThePlaces(t *testing.T) {
	bucket, query := inBucket(t)
	for root, query := range map[string]string{inFolder(t): "", "file://" + inFolder(t): "", bucket: query} {
		places := Places{root + "/open" + query}
		plant := []string{"a/plant.cor", "a/plant.sto.gz", "a/plant.tim"}
		for name, want := range map[string][]string{
			"a/plant.cor" + query: plant,
			"a/plant":             plant,
			"a/":                  append(plant[:3:3], "a/plants.csv"),
			"b/list.smps":         {"a/plant.cor", "b/list.smps", "b/other.sto"},
		} {
			c, err := places.Fetch(t.Context(), root+"/open/"+name)
			check(t, err)
			got, err := fs.Glob(os.DirFS(c.dir), "*/*")
			check(t, err)
			if !slices.Equal(got, want) || !strings.HasPrefix(root+"/open/"+name, strings.Replace(c.Restore(c.Path), c.origin, root+"/open", 1)) {
				t.Errorf("%s/open/%s gives %v at %s", root, name, got, c.Restore(c.Path))
			}
			c.Remove()
		}
		for name, reason := range map[string]string{
			"closed/plant.cor":         "not within",
			"open-not/plant.cor":       "not within",
			"open/../closed/plant.cor": "has ..",
			"open/a/absent.cor":        "there is no file",
			"open/b/climbing.smps":     "lists a file outside",
			"open/b/rooted.smps":       "lists a file outside",
		} {
			wantRefusal(t, places, root+"/"+name, reason)
		}
		wantRefusal(t, nil, root+"/open/a", "no --inputs")
	}
	places := Places{bucket + "/open" + query}
	wantRefusal(t, places, bucket+"-2/open/a", "not within")
	wantRefusal(t, places, bucket+"/open/%2e%2e/closed", "has ..")
	wantRefusal(t, places, bucket+"/open/a"+query+"&prefix=closed/", "from the worker's settings")
	wantRefusal(t, places, strings.Replace(bucket, "//", "//me:secret@", 1)+"/open/a", "credentials")
}

func TestALinkOutOfAFolderIsNotFollowed(t *testing.T) {
	root := inFolder(t)
	check(t, os.Symlink("../closed", filepath.Join(root, "open/folder")))
	check(t, os.Symlink(filepath.Join(root, "closed/plant.cor"), filepath.Join(root, "open/file.cor")))
	for _, name := range []string{"folder", "folder/plant.cor", "file.cor"} {
		wantRefusal(t, Places{root + "/open"}, root+"/open/"+name, "there is no file")
	}
}
