package families

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

const (
	plantCount, depotCount, marketCount = 30, 40, 50
	lanesIn                             = 5 // a depot or a market is served by this many of its nearest sources

	trunkRate    = 12.0 // for a unit carried across the region, from a plant to a depot
	deliveryRate = 30.0 // the same from a depot to a market
	lostSale     = 150.0
)

// site is a plant, a depot or a market, in the unit square.
type site struct {
	name     string
	x, y     float64
	capacity problems.Expr
	in, out  problems.Expr
}

// Supply designs a two-echelon supply network, with 70 binaries, 70 continuous capacities and linear recourse.
//
// The decision opens plants and depots, and sizes them. Once each plant's yield and unit price
// and each market's demand are known, goods flow from plants through depots to markets:
//
//	min  fixed·open + unit·capacity + E[ price·made + freight·flow + penalty·lost ]
//	     capacity ≤ largest·open
//	     made ≤ yield·capacity at a plant,   out ≤ in and out ≤ capacity at a depot,
//	     in + lost ≥ demand at a market.
//
// No flow has an upper bound of its own.
func Supply(seed uint64) (*problems.Problem, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	b := problems.NewBuilder("supply", problems.Minimize)
	plants := scatter(rng, "plant", plantCount)
	depots := scatter(rng, "depot", depotCount)
	markets := scatter(rng, "market", marketCount)

	for _, plant := range plants {
		largest := math.Round(between(rng, 200, 500))
		plant.size(b, largest, between(rng, 60, 90)*math.Sqrt(largest), between(rng, 5, 8))
	}
	for _, depot := range depots {
		largest := math.Round(between(rng, 150, 400))
		depot.size(b, largest, between(rng, 25, 45)*math.Sqrt(largest), between(rng, 2, 4))
	}
	connect(b, plants, depots, trunkRate)
	connect(b, depots, markets, deliveryRate)

	for _, plant := range plants {
		// Cheap plants are the less reliable ones.
		quality := rng.Float64()
		yield := b.Random("yield_"+plant.name, problems.Block{Law: problems.Beta, A: 2 + 7*quality, B: 1})
		price := b.Random("price_"+plant.name, logNormal(12+8*quality, 0.2))
		b.AtMost("output_"+plant.name, plant.out, yield.Times(plant.capacity))
		b.Objective(price.Times(plant.out))
	}
	for _, depot := range depots {
		b.AtMost("balance_"+depot.name, depot.out, depot.in)
		b.AtMost("throughput_"+depot.name, depot.out, depot.capacity)
	}
	for _, market := range markets {
		demand := b.Random("demand_"+market.name, logNormal(between(rng, 15, 70), between(rng, 0.3, 0.6)))
		lost := b.Recourse("lost_"+market.name, nonNegative)
		b.AtLeast("serve_"+market.name, problems.Sum(market.in, lost), demand)
		b.Objective(lost.Scale(lostSale))
	}
	return b.Build()
}

func scatter(rng *rand.Rand, kind string, count int) []*site {
	sites := make([]*site, count)
	for i := range sites {
		sites[i] = &site{name: fmt.Sprintf("%s%d", kind, i), x: rng.Float64(), y: rng.Float64()}
	}
	return sites
}

// size adds the decisions whether to open s, and how large.
func (s *site) size(b *problems.Builder, largest, fixedCost, unitCost float64) {
	open := b.Decision("open_"+s.name, problems.Domain{Upper: 1, Integer: true})
	s.capacity = b.Decision("capacity_"+s.name, problems.Domain{Upper: largest})
	b.AtMost("built_"+s.name, s.capacity, open.Scale(largest))
	b.Objective(open.Scale(fixedCost), s.capacity.Scale(unitCost))
}

// connect adds a flow into each destination from each of its nearest sources.
func connect(b *problems.Builder, sources, destinations []*site, rate float64) {
	for _, to := range destinations {
		distance := func(from *site) float64 { return math.Hypot(from.x-to.x, from.y-to.y) }
		nearest := slices.SortedFunc(slices.Values(sources), func(s, t *site) int {
			return cmp.Compare(distance(s), distance(t))
		})
		for _, from := range nearest[:lanesIn] {
			flow := b.Recourse(from.name+"_"+to.name, nonNegative)
			from.out = problems.Sum(from.out, flow)
			to.in = problems.Sum(to.in, flow)
			b.Objective(flow.Scale(rate * distance(from)))
		}
	}
}
