package devserver

import (
	"context"
	"os"
	"path/filepath"

	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/log/tag"
)

// logLimit is the size at which a log is set aside.
const logLimit = 8 << 20

// OpenLog opens a log file in the home for appending. A large one is set aside
// first, in place of the one before it.
func OpenLog(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && info.Size() > logLimit {
		_ = os.Rename(path, path+".old")
	}
	return os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
}

// serverLog is Temporal's log, without the broken polls that every stop brings.
type serverLog struct {
	log.Logger
	serving context.Context
	file    string
	notice  func(string, ...any)
}

func (l serverLog) Warn(message string, tags ...tag.Tag) {
	if l.serving.Err() == nil {
		l.Logger.Warn(message, tags...)
	}
}

func (l serverLog) Error(message string, tags ...tag.Tag) {
	if l.serving.Err() == nil {
		l.Logger.Error(message, tags...)
	}
}

// Fatal tells the user why Temporal is about to end the process.
func (l serverLog) Fatal(message string, tags ...tag.Tag) {
	l.notice("neur2sp: the embedded Temporal failed: %s; see %s", message, l.file)
	l.Logger.Fatal(message, tags...)
}
