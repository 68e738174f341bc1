package devserver

import (
	"encoding/json"
	"os"
	"path/filepath"
)

// recordFile carries its format's version in its name.
const recordFile = "owner.v1.json"

// Record is what a home's owner tells the other processes.
type Record struct {
	PID int `json:"pid"`
	// Address and UI are where this machine reaches Temporal and its web UI, as HOST:PORT.
	Address string `json:"address"`
	UI      string `json:"ui"`
	// IP is what the server listens on.
	IP string `json:"ip"`
}

// readRecord returns the zero Record when there is none.
func readRecord(dir string) Record {
	var r Record
	text, err := os.ReadFile(filepath.Join(dir, recordFile))
	if err != nil || json.Unmarshal(text, &r) != nil {
		return Record{}
	}
	return r
}

func writeRecord(dir string, r Record) error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, recordFile)
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
