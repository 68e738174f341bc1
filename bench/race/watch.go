package main

import (
	"bytes"
	"os"
	"time"
)

// lookEvery is the precision of a version's time.
const lookEvery = 10 * time.Millisecond

// version is what a file held, and when that was first seen.
type version struct {
	at      time.Duration
	content []byte
}

// watchFile notes each version of a file from now until stop is called.
func watchFile(path string) (stop func() []version) {
	began, done, seen := time.Now(), make(chan struct{}), make(chan []version)
	go func() {
		var versions []version
		for {
			content, err := os.ReadFile(path)
			if err == nil && (versions == nil || !bytes.Equal(content, versions[len(versions)-1].content)) {
				versions = append(versions, version{time.Since(began), content})
			}
			select {
			case <-done:
				seen <- versions
				return
			case <-time.After(lookEvery):
			}
		}
	}()
	return func() []version { close(done); return <-seen }
}
