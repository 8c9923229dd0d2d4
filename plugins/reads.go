package plugins

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sepalfem/sepal/internal/suggest"
)

// A watch notes the first time that a running function asks its values for what it has not declared.
type watch struct {
	function Function
	fault    atomic.Pointer[error]
}

// watches holds the watch of each running call, by the address of its Values. They are a plain map, which functions may
// range over or return, so they cannot carry it themselves.
var watches sync.Map

func (v Values) address() uintptr { return reflect.ValueOf(v).Pointer() }

// callWatched calls the function with values that no other call shares. A faulty read is its error, whatever it made
// of the zero that it got.
func (f Function) callWatched(ctx context.Context, in Values) (any, error) {
	w := &watch{function: f}
	watches.Store(in.address(), w)
	defer func() { watches.Delete(in.address()) }() // Holding on to in keeps its address from being used again.

	result, err := f.Call(ctx, in)
	if fault := w.fault.Load(); fault != nil {
		return nil, *fault
	}
	return result, err
}

// checkRead notes a fault unless name is declared as one of the kinds. Outside a call it does nothing.
func (v Values) checkRead(name string, readAs []Kind) {
	found, running := watches.Load(v.address())
	if !running {
		return
	}
	w := found.(*watch)
	if err := w.function.checkDeclared(name, readAs); err != nil {
		w.fault.CompareAndSwap(nil, &err)
	}
}

func (f Function) checkDeclared(name string, readAs []Kind) error {
	var names []string
	for _, p := range f.parameters() {
		switch {
		case p.Name != name:
			names = append(names, p.Name)
		case slices.Contains(readAs, p.Kind):
			return nil
		default:
			return fmt.Errorf("%s declares %s to be of the kind %s, but reads it as %s", f.Name, name, p.Kind, readAs[0])
		}
	}
	return fmt.Errorf("%s reads a value that it does not declare: %w", f.Name, suggest.Unknown("parameter", name, names))
}
