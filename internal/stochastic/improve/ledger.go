package improve

// progressSteps is the total that Options.Progress counts to.
const progressSteps = 100

// ledger keeps account of work, in the units of recourse.Outcome.Work.
type ledger struct {
	budget, spent    float64
	solves, reported int
	progress         func(done, total int)
	// work and count give each grade's mean cost of a solve.
	work, count [grades]float64
}

func (l *ledger) left() float64 { return l.budget - l.spent }

// cost is the mean work of a solve so far. An untried grade has that of the one below.
func (l *ledger) cost(g grade) float64 {
	for ; g >= 0; g-- {
		if l.count[g] > 0 {
			return l.work[g] / l.count[g]
		}
	}
	return 1
}

// note records second-stage solves of one grade.
func (l *ledger) note(g grade, solves int, work float64) {
	l.solves += solves
	l.count[g] += float64(solves)
	l.work[g] += work
	l.charge(work)
}

func (l *ledger) charge(work float64) {
	l.spent += work
	if l.progress != nil {
		// Work that is not charged in the end must not turn progress back.
		l.reported = max(l.reported, int(min(progressSteps*l.spent/l.budget, progressSteps-1)))
		l.progress(l.reported, progressSteps)
	}
}

func (l *ledger) finish() {
	if l.progress != nil {
		l.progress(progressSteps, progressSteps)
	}
}
