package problems

import "errors"

// Expr is a sum of terms for a [Builder]. A term is a number times at most one
// random parameter and at most two variables. The zero Expr is zero, and no
// method changes its receiver.
type Expr struct {
	terms []monomial
	// err is the first mistake made on the way here. Build reports it.
	err error
}

// monomial is coef × random × a × b, where a nil factor is one and b needs a.
type monomial struct {
	coef         float64
	random, a, b *symbol
}

// symbol is a variable or a parameter of one builder.
type symbol struct {
	owner *Builder
	// index counts within the symbol's stage, or among the parameters.
	index  int
	second bool
}

// Number is a constant.
func Number(v float64) Expr { return Expr{terms: []monomial{{coef: v}}} }

// Sum adds expressions.
func Sum(parts ...Expr) Expr {
	var sum Expr
	for _, e := range parts {
		sum.terms = append(sum.terms, e.terms...)
		if sum.err == nil {
			sum.err = e.err
		}
	}
	return sum
}

// Scale is v times e.
func (e Expr) Scale(v float64) Expr { return e.Times(Number(v)) }

// Times is the product of e and f. The product of two variables is a bilinear
// term, which belongs to the second stage.
func (e Expr) Times(f Expr) Expr {
	product := Expr{err: e.err}
	if product.err == nil {
		product.err = f.err
	}
	for _, m := range e.terms {
		for _, n := range f.terms {
			term, err := m.times(n)
			if err != nil {
				return Expr{err: err}
			}
			product.terms = append(product.terms, term)
		}
	}
	return product
}

func (m monomial) times(n monomial) (monomial, error) {
	m.coef *= n.coef
	if n.random != nil {
		if m.random != nil {
			return m, errors.New("a term multiplies two random parameters: make their product a parameter")
		}
		m.random = n.random
	}
	for _, factor := range []*symbol{n.a, n.b} {
		switch {
		case factor == nil:
		case m.a == nil:
			m.a = factor
		case m.b == nil:
			m.b = factor
		default:
			return m, errors.New("a term multiplies more than two variables: " +
				"give a product of two a variable of its own")
		}
	}
	return m, nil
}
