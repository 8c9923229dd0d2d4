package scripting

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// An algebra is the arithmetic of one family of objects. Both of its functions
// return nil for operands that are not the family's, and no two families accept the same ones.
type algebra struct {
	// binary computes a op b, where op is one of + - * / ^ %.
	binary func(c *call, op byte, a, b lua.LValue) lua.LValue
	// sum adds a list in one pass. Its first entry that is not a number is lead.
	sum func(c *call, lead lua.LValue, terms []lua.LValue) lua.LValue
}

var algebras []algebra

func init() {
	functions["sum"] = function{"sp.sum{ term, ... }", 1, 1, sum}
}

func (c *call) combine(op byte, a, b lua.LValue) lua.LValue {
	for _, family := range algebras {
		if result := family.binary(c, op, a, b); result != nil {
			return result
		}
	}
	c.failf("cannot compute %s %c %s%s", describe(a), op, describe(b), arithmeticHint(op, a, b))
	return nil
}

func sum(c *call) lua.LValue {
	terms := c.list(c.arg(1), "the terms")
	total := lua.LNumber(0)
	for i, term := range terms {
		if x, ok := term.(lua.LNumber); ok {
			total += x
			continue
		}
		for _, family := range algebras {
			if result := family.sum(c, term, terms); result != nil {
				return result
			}
		}
		c.reject(term, fmt.Sprintf("term %d", i+1), "a number, field, matrix, operator or load")
	}
	return total
}

// linear is the algebra of a vector space whose members are held as T: they add,
// subtract, and multiply or divide by numbers.
func linear[T object](add func(*call, []T) T, scale func(*call, T, float64) T) algebra {
	return algebra{
		binary: func(c *call, op byte, a, b lua.LValue) lua.LValue {
			left, isLeft := as[T](a)
			right, isRight := as[T](b)
			switch {
			case isLeft && isRight && op == '+':
				return c.wrap(add(c, []T{left, right}))
			case isLeft && isRight && op == '-':
				return c.wrap(add(c, []T{left, scale(c, right, -1)}))
			case isRight && op == '*' && a.Type() == lua.LTNumber:
				return c.wrap(scale(c, right, c.number(a, "a factor")))
			case isLeft && op == '*' && b.Type() == lua.LTNumber:
				return c.wrap(scale(c, left, c.number(b, "a factor")))
			case isLeft && op == '/' && b.Type() == lua.LTNumber:
				return c.wrap(scale(c, left, c.reciprocal(b)))
			}
			return nil
		},
		sum: func(c *call, lead lua.LValue, terms []lua.LValue) lua.LValue {
			if !is[T](lead) {
				return nil
			}
			members := make([]T, len(terms))
			for i, term := range terms {
				members[i] = expect[T](c, term, fmt.Sprintf("term %d", i+1), describe(lead)+" like the others")
			}
			return c.wrap(add(c, members))
		},
	}
}

func (c *call) reciprocal(divisor lua.LValue) float64 {
	inverse := 1 / c.number(divisor, "a divisor")
	if !isFinite(inverse) {
		c.failf("division by zero: the result would not be finite")
	}
	return inverse
}
