// Package suggest words the error for a misspelt name.
package suggest

import (
	"fmt"
	"slices"
	"strings"
)

// Unknown returns the error for a name that is not among the valid ones, with the nearest of them.
// The kind says what was named: "option", "method".
func Unknown(kind, name string, valid []string) error {
	if len(valid) == 0 {
		return fmt.Errorf("unknown %s %q; there is none", kind, name)
	}
	sorted := slices.Sorted(slices.Values(valid))
	nearest, likely := Nearest(name, sorted)
	if likely || len(sorted) == 1 || len(sorted) > 20 {
		return fmt.Errorf("unknown %s %q; did you mean %q?", kind, name, nearest)
	}
	return fmt.Errorf("unknown %s %q; the nearest is %q, among %s", kind, name, nearest, strings.Join(sorted, ", "))
}

// Nearest returns the first of the valid names that is nearest to name, and whether name is likely to be a slip for it.
func Nearest(name string, valid []string) (nearest string, likely bool) {
	least := -1
	for _, candidate := range valid {
		if d := distance(strings.ToLower(name), strings.ToLower(candidate)); least < 0 || d < least {
			nearest, least = candidate, d
		}
	}
	return nearest, least >= 0 && least <= min(max(2, len(name)/3), len(name)-1)
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	const longest = 64
	a, b = a[:min(len(a), longest)], b[:min(len(b), longest)]
	var d [longest + 1][longest + 1]int
	for i := 0; i <= len(a); i++ {
		for j := 0; j <= len(b); j++ {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := 1
			if a[i-1] == b[j-1] {
				change = 0
			}
			d[i][j] = min(d[i-1][j]+1, d[i][j-1]+1, d[i-1][j-1]+change)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
