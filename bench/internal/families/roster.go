package families

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/problems"
)

const (
	opens, closes = 4, 24 // hours of the day
	callInHours   = 4     // call-ins cover the day's consecutive blocks of this length
	mostOnShift   = 25
	mostOnStandby = 6
	desks         = 60

	hourlyWage     = 22.0
	nightPremium   = 0.25 // of the wage, before 07:00 and from 20:00
	shiftOverhead  = 18.0 // travel and handover, whatever the shift's length
	standbyFee     = 30.0
	callInPremium  = 0.5   // of the wage
	unservedHourly = 160.0 // for an agent-hour of work left undone
)

// Roster staffs a contact centre for a day, with 50 general integers and integer recourse.
//
// The decision is the number of agents on each shift of 4, 6 or 8 hours, and on standby for
// each block of 4 hours. Once each hour's workload is known, whole agents are called in from standby:
//
//	min  wages·shift + fee·standby + E[ wages·call + penalty·unserved ]
//	     Σ shifts at t ≤ desks
//	     Σ shifts at t + call at t + unserved_t ≥ workload_t,   call ≤ standby.
func Roster(seed uint64) (*problems.Problem, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	b := problems.NewBuilder("roster", problems.Minimize)

	var rostered [closes]problems.Expr
	for _, length := range []int{4, 6, 8} {
		for start := opens; start+length <= closes; start++ {
			name := fmt.Sprintf("shift_%02d_%02d", start, start+length)
			agents := b.Decision(name, problems.Domain{Upper: mostOnShift, Integer: true})
			b.Objective(agents.Scale(shiftOverhead + wages(start, length)))
			for hour := start; hour < start+length; hour++ {
				rostered[hour] = problems.Sum(rostered[hour], agents)
			}
		}
	}

	var calledIn [closes]problems.Expr
	for start := opens; start < closes; start += callInHours {
		whole := problems.Domain{Upper: mostOnStandby, Integer: true}
		standby := b.Decision(fmt.Sprintf("standby_%02d", start), whole)
		call := b.Recourse(fmt.Sprintf("call_%02d", start), whole)
		b.AtMost(fmt.Sprintf("reachable_%02d", start), call, standby)
		b.Objective(standby.Scale(standbyFee), call.Scale((1+callInPremium)*wages(start, callInHours)))
		for hour := start; hour < start+callInHours; hour++ {
			calledIn[hour] = call
		}
	}

	for hour := opens; hour < closes; hour++ {
		law := logNormal(usualWorkload(hour)*between(rng, 0.85, 1.15), between(rng, 0.2, 0.4))
		workload := b.Random(fmt.Sprintf("workload_%02d", hour), law)
		unserved := b.Recourse(fmt.Sprintf("unserved_%02d", hour), nonNegative)
		b.AtMost(fmt.Sprintf("desks_%02d", hour), rostered[hour], problems.Number(desks))
		b.AtLeast(fmt.Sprintf("cover_%02d", hour), problems.Sum(rostered[hour], calledIn[hour], unserved), workload)
		b.Objective(unserved.Scale(unservedHourly))
	}
	return b.Build()
}

func wages(start, length int) float64 {
	total := hourlyWage * float64(length)
	for hour := start; hour < start+length; hour++ {
		if hour < 7 || hour >= 20 {
			total += nightPremium * hourlyWage
		}
	}
	return total
}

// usualWorkload is in agents, with a peak in the morning and a lower one in the evening.
func usualWorkload(hour int) float64 {
	peak := func(at, width float64) float64 {
		distance := (float64(hour) - at) / width
		return math.Exp(-distance * distance / 2)
	}
	return 4 + 24*peak(10, 2.2) + 18*peak(17.5, 2.5)
}
