package config

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

func TestTheHoursThatDaylightSavingDisturbs(t *testing.T) {
	now := time.Date(2025, 6, 1, 0, 0, 0, 0, time.UTC)
	for s, want := range map[Schedule]bool{
		{Cron: "0 2 * * *", TimeZone: "Europe/Paris"}:      true,
		{Cron: "30 1 * * *", TimeZone: "America/New_York"}: true,
		{Cron: "30 2 * * *", TimeZone: "America/New_York"}: true,
		{Cron: "0 3 * * *", TimeZone: "Europe/Paris"}:      false,
		{Cron: "0 2 * * *", TimeZone: "UTC"}:               false,
		{Cron: "@every 1h", TimeZone: "Europe/Paris"}:      false,
	} {
		if got := s.MeetsClockChange(now); got != want {
			t.Errorf("%s in %s: %v", s.Cron, s.TimeZone, got)
		}
	}

	manual, err := os.ReadFile("../../../docs/nightly.md")
	if err != nil {
		t.Fatal(err)
	}
	var example Config
	if err := textfile.DecodeYAML(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(manual)[1], &example); err != nil {
		t.Fatal(err)
	}
	if example.Schedules[0].MeetsClockChange(now) {
		t.Errorf("the manual's example is %+v", example.Schedules[0])
	}
}
