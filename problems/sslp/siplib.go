package sslp

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

// FromSIPLIB builds sslp_N_M from any instance sslp_N_M_K in the folder dir, as
// they differ in their scenarios only. The scenarios are those of [New], and the
// rows keep the files' names, so [smps.ReadScenarios] reads any of their stoch files.
func FromSIPLIB(dir string, sites, clients int) (*problems.Problem, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("reading the SIPLIB folder: %w", err)
	}
	pattern := regexp.MustCompile(`(?i)^` + name(sites, clients) + `_\d+\.(cor|core|mps)(\.gz)?$`)
	core := ""
	for _, file := range files {
		// The shortest name has the fewest scenarios to read.
		if pattern.MatchString(file.Name()) && (core == "" || len(file.Name()) < len(core)) {
			core = file.Name()
		}
	}
	if core == "" {
		return nil, fmt.Errorf("%s holds no %s_K.cor: "+
			"give the folder of SIPLIB's SSLP files, whose sizes include 5_25, 10_50 and 15_45",
			dir, name(sites, clients))
	}
	path := filepath.Join(dir, core)
	p, _, err := smps.Read(path, smps.Options{})
	if err != nil {
		return nil, err
	}
	p.Name = name(sites, clients)
	setPresence(p)
	if len(p.First.Variables) != sites || len(p.Random) != clients {
		return nil, fmt.Errorf("%s has %d sites and %d clients, so it is not %s",
			path, len(p.First.Variables), len(p.Random), p.Name)
	}
	return p, nil
}
