package elements

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// An End is the condition that a basis meets at one end of its interval.
type End int

// The end conditions.
const (
	Free     End = iota // no condition
	Fixed               // zero value
	Clamped             // zero value and slope
	Periodic            // joined to the other end
)

var endNames = []string{"free", "fixed", "clamped", "periodic"}

// ParseEnd returns the condition whose String is name.
func ParseEnd(name string) (End, error) {
	if i := slices.Index(endNames, name); i >= 0 {
		return End(i), nil
	}
	if end, ok := classicalEnds[strings.ToLower(name)]; ok {
		return Free, fmt.Errorf("unknown end condition %q; here it is called %q", name, end)
	}
	return Free, fmt.Errorf("unknown end condition %q; use one of %q", name, endNames)
}

// classicalEnds has the names that textbooks give to the conditions.
var classicalEnds = map[string]End{
	"dirichlet": Fixed, "pinned": Fixed, "simply supported": Fixed, "neumann": Free, "natural": Free,
}

func (e End) valid() bool { return e >= Free && e <= Periodic }

// String returns "free", "fixed", "clamped" or "periodic".
func (e End) String() string {
	if !e.valid() {
		return fmt.Sprintf("End(%d)", int(e))
	}
	return endNames[e]
}

// zeros counts the leading unknowns of the end node that the condition removes.
func (e End) zeros() int {
	switch e {
	case Fixed:
		return 1
	case Clamped:
		return 2
	}
	return 0
}

// Ends holds the conditions at both ends. The zero value leaves both free.
type Ends struct{ Left, Right End }

// Both returns the same condition at both ends.
func Both(e End) Ends { return Ends{Left: e, Right: e} }

// String names the two conditions.
func (e Ends) String() string {
	if e.Left == e.Right {
		return e.Left.String() + " ends"
	}
	return fmt.Sprintf("left %v, right %v", e.Left, e.Right)
}

func (e Ends) check(f Facts) error {
	switch {
	case !e.Left.valid() || !e.Right.valid():
		return fmt.Errorf("unknown end condition (%v); use one of %q", e, endNames)
	case (e.Left == Periodic) != (e.Right == Periodic):
		return errors.New("a periodic condition joins the two ends, so both must be periodic")
	case max(e.Left.zeros(), e.Right.zeros()) > f.PerNode:
		return fmt.Errorf("a %s basis has no slope to hold, so it cannot be clamped; use a fixed end, or a hermite basis", f.Name)
	}
	return nil
}
