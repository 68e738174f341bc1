package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

const fileName = "temporal.yaml"

// findFile returns the file that was asked for, or else the first that exists.
func findFile(asked, home string) string {
	file := cmp.Or(asked, os.Getenv("NEUR2SP_CONFIG"))
	if file != "" {
		return file
	}
	for _, file := range []string{fileName, filepath.Join(home, fileName)} {
		if _, err := os.Stat(file); err == nil {
			return file
		}
	}
	return ""
}

// readFile lays the settings in c.File over c.
func (c *Config) readFile() error {
	text, err := os.ReadFile(c.File)
	if err != nil {
		return fmt.Errorf("cannot read the settings: %w", err)
	}
	if err := textfile.DecodeYAML(text, c, secretsElsewhere...); err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	var keys map[string]any
	if err := textfile.DecodeYAML(text, &keys); err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	_, c.SchedulesDeclared = keys["schedules"]
	for i := range c.Schedules {
		s, usual := &c.Schedules[i], DefaultThresholds()
		s.TimeZone = cmp.Or(s.TimeZone, "UTC")
		s.WebhookEnv = cmp.Or(s.WebhookEnv, webhookEnv)
		s.Thresholds.GapPoints = cmp.Or(s.Thresholds.GapPoints, usual.GapPoints)
		s.Thresholds.TimeRatio = cmp.Or(s.Thresholds.TimeRatio, usual.TimeRatio)
	}
	paths := []*string{&c.Store, &c.TLS.CA, &c.TLS.Cert, &c.TLS.Key}
	for i := range c.Inputs {
		paths = append(paths, &c.Inputs[i])
	}
	for _, path := range paths {
		rest, ok := strings.CutPrefix(*path, "~/")
		if ok {
			user, err := os.UserHomeDir()
			if err != nil {
				return fmt.Errorf("%s: %s: %w", c.File, *path, err)
			}
			*path = filepath.Join(user, rest)
		}
		if *path != "" && !filepath.IsAbs(*path) && !strings.Contains(*path, "://") && !strings.Contains(*path, "\n") {
			*path = filepath.Join(filepath.Dir(c.File), *path)
		}
	}
	return nil
}

// secretsElsewhere says where the secrets go that a user may try to put in the file.
var secretsElsewhere = []textfile.Rewording{
	{
		Pattern: regexp.MustCompile(`field api_key not found.*`),
		Plain:   "an API key does not belong in a file: set TEMPORAL_API_KEY",
	},
	{
		Pattern: regexp.MustCompile(`field webhook not found.*`),
		Plain: "a webhook's URL does not belong in a file: put it in the worker's " + webhookEnv +
			", or in the variable that webhook_env names",
	},
}
