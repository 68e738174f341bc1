package improve

import "github.com/neur2sp/neur2sp/internal/solver/work"

// progressSteps is the total that Options.Progress counts to.
const progressSteps = 100

// budget counts the work spent, in the unit of package work, and reports progress.
type budget struct {
	total, spent     float64
	solves, reported int
	progress         func(done, total int)
	// work and count are those of the second-stage solves at each fidelity.
	work, count [fidelities]float64
}

func (b *budget) left() float64 { return b.total - b.spent }

// perSolve is the mean work of a solve so far. An untried fidelity has that of the one below.
func (b *budget) perSolve(f fidelity) float64 {
	for ; f >= 0; f-- {
		if b.count[f] > 0 {
			return b.work[f] / b.count[f]
		}
	}
	return outcomeWork
}

// record charges for second-stage solves at one fidelity.
func (b *budget) record(f fidelity, solves int, amount float64) {
	b.solves += solves
	b.count[f] += float64(solves)
	b.work[f] += amount
	b.charge(amount)
}

func (b *budget) charge(amount float64) {
	b.spent += amount
	if b.progress == nil {
		return
	}
	done := int(min(progressSteps*b.spent/b.total, progressSteps-1))
	// Work that is refunded must not turn progress back.
	b.reported = max(b.reported, done)
	b.progress(b.reported, progressSteps)
}

func (b *budget) finish() {
	if b.progress != nil {
		b.progress(progressSteps, progressSteps)
	}
}

// highsWork is the work of loading a model and solving it in so many simplex iterations.
func highsWork(size work.Size, integer bool, iterations int) float64 {
	if integer {
		return size.Load() + size.MIP(iterations)
	}
	return size.Load() + size.LP(iterations)
}
