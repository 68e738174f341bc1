package config

import (
	"fmt"
	"time"
)

// MeetsClockChange reports whether, within a year of now, the schedule's time zone
// skips or repeats its time of day. A cron with a list or a range is not examined.
func (s Schedule) MeetsClockChange(now time.Time) bool {
	var minute, hour int
	if _, err := fmt.Sscanf(s.Cron, "%d %d ", &minute, &hour); err != nil {
		return false
	}
	zone, err := time.LoadLocation(s.TimeZone)
	if err != nil {
		return false
	}
	for day := range 366 {
		due := time.Date(now.Year(), now.Month(), now.Day()+day, hour, minute, 0, 0, zone)
		skipped := due.Hour() != hour
		repeated := due.Add(-time.Hour).Hour() == hour || due.Add(time.Hour).Hour() == hour
		if skipped || repeated {
			return true
		}
	}
	return false
}
