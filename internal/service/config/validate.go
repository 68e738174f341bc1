package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // schedules name time zones, and a container may have no database of them
)

// maxFanOut is Temporal's limit on one workflow's pending activities.
const maxFanOut = 2000

// violations collects what is wrong, so that the user hears all of it at once.
type violations []error

func (v *violations) require(ok bool, format string, args ...any) {
	if !ok {
		*v = append(*v, fmt.Errorf(format, args...))
	}
}

func (c *Config) validate() error {
	var v violations
	if c.Address != "" {
		// The address is not quoted: a URL given by mistake may hold a password.
		_, port, err := net.SplitHostPort(c.Address)
		n, _ := strconv.Atoi(port)
		v.require(err == nil && n > 0 && n <= math.MaxUint16 && !strings.ContainsAny(c.Address, "/@"),
			"Temporal's address must be HOST:PORT, such as localhost:7233")
	}
	v.require(c.Namespace != "", "namespace is empty: give one, such as default")
	v.require(c.UI == "" || isWebURL(c.UI), "ui must be an http:// or https:// URL")
	v.require(net.ParseIP(c.Server.IP) != nil, "server.ip is %q: give an IP address, such as 127.0.0.1", c.Server.IP)
	for _, port := range []int{c.Server.Port, c.Server.UIPort} {
		v.require(port >= 0 && port <= math.MaxUint16, "%d is not a port: give one from 1 to 65535", port)
	}
	v.require(c.Server.Port == 0 || c.Server.Port != c.Server.UIPort,
		"Temporal and its UI both ask for port %d: give each its own", c.Server.Port)
	v.require(c.FanOut >= 1 && c.FanOut <= maxFanOut, "fan_out is %d: give 1 to %d", c.FanOut, maxFanOut)

	q := c.Queues
	distinct := map[string]bool{"": true, q.Label: true, q.Train: true, q.Solve: true}
	v.require(len(distinct) == 1+len(Roles()) && (q.GPU == "" || !distinct[q.GPU]),
		"queues: give label, train, solve and gpu each a name of its own")
	for _, role := range Roles() {
		c.Retry.For(role).validate("retry."+role, &v)
	}
	named := map[string]bool{}
	for _, s := range c.Schedules {
		v.require(!named[s.Name], "two schedules are named %q: rename one", s.Name)
		named[s.Name] = true
		s.validate(&v)
	}
	return errors.Join(v...)
}

func (p Policy) validate(name string, v *violations) {
	v.require(p.InitialInterval > 0 && p.MaximumInterval >= p.InitialInterval,
		"%s: initial_interval must be above 0, and maximum_interval no shorter", name)
	v.require(p.Backoff >= 1 && !math.IsInf(p.Backoff, 1), "%s.backoff is %v: give 1 or more", name, p.Backoff)
	v.require(p.Attempts >= 0 && p.Attempts <= math.MaxInt32,
		"%s.attempts is %d: give a count, or 0 for no limit", name, p.Attempts)
	v.require(p.Heartbeat >= time.Second, "%s.heartbeat is %v: give 1s or more", name, p.Heartbeat)
	v.require(p.Timeout >= p.Heartbeat, "%s.timeout is %v: make it no shorter than the heartbeat", name, p.Timeout)
}

func (s Schedule) validate(v *violations) {
	v.require(s.Name != "" && s.Cron != "" && s.Suite != "",
		"schedule %q: give it a name, a cron and a suite", s.Name)
	v.require(!strings.Contains(s.Name, "/"), "schedule %q: take the slash out of its name", s.Name)
	_, err := time.LoadLocation(s.TimeZone)
	v.require(err == nil, "schedule %q: unknown time_zone %q: give one such as UTC or Europe/Paris",
		s.Name, s.TimeZone)
	v.require(s.Thresholds.GapPoints > 0, "schedule %q: thresholds.gap_points must be above 0", s.Name)
	v.require(s.Thresholds.TimeRatio > 1, "schedule %q: thresholds.time_ratio must be above 1", s.Name)
	v.require(!strings.ContainsAny(s.WebhookEnv, ":/=$ "),
		"schedule %q: webhook_env is the name of a variable that holds the URL, such as NEUR2SP_WEBHOOK", s.Name)
}

func isWebURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
}
