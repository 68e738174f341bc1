package starter

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// plainEvery is how often a long step gets a line when output is not a terminal.
const plainEvery = 10 * time.Second

// progressView prints a line for each step that ends. The step under way is
// redrawn in place on a terminal, and gets a line now and then elsewhere.
type progressView struct {
	out io.Writer
	// width is the terminal's, or 0.
	width          int
	printed        int
	live           bool
	last           experiment.Step
	changed, wrote time.Time
}

func newProgressView(out io.Writer) *progressView {
	v := &progressView{out: out, changed: time.Now(), wrote: time.Now()}
	file, ok := out.(*os.File)
	if ok && os.Getenv("TERM") != "dumb" {
		v.width, _, _ = term.GetSize(int(file.Fd()))
	}
	return v
}

func (v *progressView) show(p experiment.Progress, now time.Time) {
	v.clear()
	if p.Step != v.last {
		v.last, v.changed = p.Step, now
	}
	// A workflow that begins again, to rebuild a lost blob, has fewer steps.
	v.printed = min(v.printed, len(p.Ended))
	for _, step := range p.Ended[v.printed:] {
		// A step that only found its work in the store is not worth a line.
		if step.Total == 0 || step.Reused < step.Total {
			v.line(describeStep(step, step.Seconds, true), now)
		}
	}
	v.printed = len(p.Ended)
	if p.Stage == "" || p.Stage == experiment.Finished {
		return
	}
	text := describeStep(p.Step, now.Sub(p.Started).Seconds(), false)
	if v.width > 0 {
		runes := []rune(text)
		_, _ = fmt.Fprint(v.out, string(runes[:min(len(runes), v.width-1)]))
		v.live = true
	} else if now.Sub(v.wrote) >= plainEvery {
		v.line(text, now)
	}
}

func (v *progressView) line(text string, now time.Time) {
	_, _ = fmt.Fprintln(v.out, text)
	v.wrote = now
}

// clear removes the line that is redrawn.
func (v *progressView) clear() {
	if v.live {
		_, _ = fmt.Fprint(v.out, "\r\x1b[K")
		v.live = false
	}
}

// stalled reports, once in each such span, that nothing has moved for that long.
func (v *progressView) stalled(span time.Duration) bool {
	if time.Since(v.changed) < span {
		return false
	}
	v.changed = time.Now()
	return true
}

// describeStep gives the stage, the work done, its rate, and the time taken or left.
func describeStep(s experiment.Step, seconds float64, ended bool) string {
	var facts []string
	if s.Total > 0 {
		facts = append(facts, fmt.Sprintf("%d/%d %s", s.Done, s.Total, s.Unit))
	}
	if s.Reused > 0 {
		facts = append(facts, fmt.Sprintf("%d reused", s.Reused))
	}
	rate := 0.0
	if seconds > 0 {
		rate = float64(s.Done-s.Reused) / seconds
	}
	if rate >= 100 {
		facts = append(facts, fmt.Sprintf("%.0f/s", rate))
	} else if rate > 0 {
		facts = append(facts, fmt.Sprintf("%.2g/s", rate))
	}
	switch {
	case ended:
		facts = append(facts, "took "+briefly(seconds))
	case rate > 0 && s.Done < s.Total:
		facts = append(facts, briefly(float64(s.Total-s.Done)/rate)+" left")
	default:
		facts = append(facts, briefly(max(0, seconds))+" so far")
	}
	return fmt.Sprintf("%-9s %-24s %s", s.Stage, experiment.Printable(s.Detail), strings.Join(facts, ", "))
}

func briefly(seconds float64) string {
	if seconds < time.Minute.Seconds() {
		return fmt.Sprintf("%.1fs", seconds)
	}
	return time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
}
