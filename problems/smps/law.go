package smps

import (
	"fmt"
	"math"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// laws maps the words of an INDEP header to distributions.
var laws = map[string]problems.Law{
	"DISCRETE":  problems.Discrete,
	"UNIFORM":   problems.Uniform,
	"NORMAL":    problems.Normal,
	"LOGNORM":   problems.LogNormal,
	"LOGNORMAL": problems.LogNormal,
	"GAMMA":     problems.Gamma,
	"BETA":      problems.Beta,
}

// lawWord is the inverse of laws.
func lawWord(law problems.Law) string {
	if law == problems.LogNormal {
		return "LOGNORM"
	}
	return strings.ToUpper(string(law))
}

// lawFromFields turns the two numbers of an INDEP line into a continuous law.
func lawFromFields(law problems.Law, first, second float64) (problems.Block, error) {
	b := problems.Block{Law: law, A: first, B: second}
	switch law {
	case problems.Uniform:
		if first > second {
			return b, fmt.Errorf("a uniform law runs from its first number up to its second, and %v is above %v",
				first, second)
		}
	case problems.Normal, problems.LogNormal:
		if second < 0 {
			return b, fmt.Errorf("a %s law's second number is a variance, and %v is negative", law, second)
		}
		b.B = math.Sqrt(second)
	default:
		if first <= 0 || second <= 0 {
			return b, fmt.Errorf("a %s law needs two positive numbers, not %v and %v", law, first, second)
		}
		if law == problems.Gamma {
			b.A, b.B = second, first
		}
	}
	return b, nil
}

// fieldsFromLaw is the inverse of lawFromFields.
func fieldsFromLaw(b problems.Block) (first, second float64) {
	switch b.Law {
	case problems.Normal, problems.LogNormal:
		return b.A, b.B * b.B
	case problems.Gamma:
		return b.B, b.A
	}
	return b.A, b.B
}

// affine is the map ξ ↦ shift + scale·ξ.
type affine struct{ scale, shift float64 }

var identity = affine{scale: 1}

func (a affine) of(xi float64) float64 { return a.shift + a.scale*xi }

// solve returns the ξ that a maps to v. Where a shorter decimal does so too it
// takes that, which undoes the rounding of a value that was written by of.
func (a affine) solve(v float64) float64 {
	xi := (v - a.shift) / a.scale
	if a == identity {
		return xi
	}
	short, err := parseFinite(fmt.Sprintf("%.12g", xi))
	if err == nil && a.of(short) == v {
		return short
	}
	return xi
}

// transform returns the law of a.of(ξ), if that is of the same family as ξ's.
func transform(b problems.Block, a affine) (problems.Block, bool) {
	stretch := a.shift == 0 && a.scale > 0
	switch {
	case a == identity:
	case b.Law == problems.Uniform:
		b.A, b.B = min(a.of(b.A), a.of(b.B)), max(a.of(b.A), a.of(b.B))
	case b.Law == problems.Normal:
		b.A, b.B = a.of(b.A), b.B*math.Abs(a.scale)
	case b.Law == problems.LogNormal && stretch:
		b.A += math.Log(a.scale)
	case b.Law == problems.Gamma && stretch:
		b.B *= a.scale
	default:
		return b, false
	}
	return b, true
}
