// Command families writes an instance of each of our own families as a problem file.
//
//	go run ./bench/families [-seed N] DIR
package main

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/neur2sp/neur2sp/bench/internal/families"
	"github.com/neur2sp/neur2sp/problems"
)

func main() {
	log.SetFlags(0)
	seed := flag.Uint64("seed", 1, "the seed of the instances' data")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: families [-seed N] DIR")
	}
	if err := write(flag.Arg(0), *seed); err != nil {
		log.Fatal(err)
	}
}

func write(dir string, seed uint64) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(families.All)) {
		p, err := families.All[name](seed)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		path := filepath.Join(dir, name+".json")
		if err := problems.WriteFile(path, p); err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}
