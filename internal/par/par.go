// Package par runs the iterations of a loop on all cores.
//
// A loop is posted on a board, from which helper goroutines join it. Waking a
// sleeping thread costs about as much as a short task, so a helper that finds
// the board empty watches it for a moment before it exits.
package par

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For runs body(0), …, body(n-1) in no fixed order on up to GOMAXPROCS
// goroutines, the caller's included, and returns when all have finished. Calls
// may be nested or concurrent: they share one set of helpers. If a task panics,
// tasks not yet begun are dropped and the caller panics with the same value.
func For(n int, body func(i int)) {
	procs := 1
	if n > 1 {
		procs = runtime.GOMAXPROCS(0)
	}
	if procs == 1 {
		for i := range n {
			body(i)
		}
		return
	}
	l := loops.Get().(*loop)
	l.n, l.body = int64(n), body
	l.next.Store(0)
	l.members.Store(1)
	board.post(l, procs)
	defer l.finish()
	l.run()
}

// loop is one call of For.
type loop struct {
	n       int64
	body    func(int)
	next    atomic.Int64            // the first task not yet handed out
	members atomic.Int32            // goroutines inside the loop, with the caller
	done    chan struct{}           // signalled by a helper that leaves last
	failure atomic.Pointer[failure] // the first task to end abnormally on a helper
}

// failure holds a panic's value, or nil for runtime.Goexit.
type failure struct{ value any }

var loops = sync.Pool{New: func() any { return &loop{done: make(chan struct{}, 1)} }}

func (l *loop) run() {
	for i := l.next.Add(1) - 1; i < l.n; i = l.next.Add(1) - 1 {
		l.body(int(i))
	}
}

// assist is run for a helper: a failure is kept for the caller.
func (l *loop) assist() {
	returned := false
	defer func() {
		if !returned {
			l.next.Store(l.n)
			l.failure.CompareAndSwap(nil, &failure{recover()})
		}
		if l.members.Add(-1) == 0 {
			l.done <- struct{}{}
		}
	}()
	l.run()
	returned = true
}

// finish waits for the helpers, even when the caller's own task has panicked,
// so that no task outlives For.
func (l *loop) finish() {
	l.next.Store(l.n)
	board.withdraw(l)
	alone := spin(func() bool { return l.members.Load() == 1 })
	if !alone && l.members.Add(-1) > 0 {
		// The caller's core is free for loops nested in the remaining tasks.
		board.awake.Add(-1)
		board.recruit(runtime.GOMAXPROCS(0))
		<-l.done
		board.awake.Add(1)
	}
	f := l.failure.Swap(nil)
	l.body = nil
	loops.Put(l)
	switch {
	case f == nil:
	case f.value == nil:
		runtime.Goexit()
	default:
		panic(f.value)
	}
}

// ForIf is For if the work is worth several threads, and else a plain loop.
func ForIf(worthwhile bool, n int, body func(i int)) {
	if worthwhile {
		For(n, body)
		return
	}
	for i := range n {
		body(i)
	}
}
