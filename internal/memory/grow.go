package memory

import "reflect"

// Grow returns s with room for n more, or the error of [Require]. It doubles, so that all the copies together cost twice
// the final size.
func Grow[T any](s []T, n int, what string) ([]T, error) {
	if len(s)+n <= cap(s) {
		return s, nil
	}

	capacity := max(2*cap(s), len(s)+n)
	if err := Require(float64(capacity)*float64(reflect.TypeFor[T]().Size()), what); err != nil {
		return nil, err
	}
	return append(make([]T, 0, capacity), s...), nil
}
