// Package luavm makes gopher-lua behave as Lua 5.1 does.
//
// It keeps gopher-lua's parser, values and interpreter, and replaces what gives
// wrong answers in silence: the code generator, protected calls, and much of the
// standard library. docs/lua-dialect.md lists what still differs.
//
// Load code only with Load and LoadFile, and protect calls only with Call, never
// with the LState methods Load, DoString, DoFile or PCall. Protected calls and
// coroutines run on threads of their own, so a Go function must use the LState it
// is handed, and keep per-state data in a closure or in the registry. A state and
// its threads belong to one goroutine at a time.
package luavm

import (
	"context"
	"io"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Limits past which a script gets an error in place of exhausting the host.
const (
	maxCalls   = 20000   // nested Lua calls
	maxNesting = 200     // nested protected calls and coroutines
	maxSlots   = 1 << 21 // values on one thread's stack
	maxResults = 1000000 // values that one library call returns
	maxString  = 1 << 30 // bytes in a string that the library builds
)

// Config connects a state to its host. Nil streams are empty or discard.
type Config struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Dir            string // searched by require before the working directory
	Restricted     bool   // withholds files, processes and the environment

	// Advise, if set, returns the way that works for a value that was refused, or "". It ends the error's message.
	Advise func(Misuse) string
}

// machine is what the threads of one state share.
type machine struct {
	config  Config
	stdin   *file
	idle    []*lua.LState // threads ready for the next protected call
	waiting []*lua.LState // threads suspended in a protected call or a resume, outermost first
	calls   int           // frames on the waiting threads
	raised  *Error        // the last error raised from Go, kept for its cause
	exit    error         // set from os.exit until the outermost Call returns

	takePairs []*lua.LFunction // see AcceptPairs
}

const machineKey = "luavm.machine"

func machineOf(L *lua.LState) *machine {
	return L.G.Registry.RawGetString(machineKey).(*lua.LUserData).Value.(*machine)
}

// New returns a state with the standard libraries open. Cancelling ctx stops Lua
// code, and pcall cannot catch that.
func New(ctx context.Context, c Config) *lua.LState {
	if c.Stdin == nil {
		c.Stdin = strings.NewReader("")
	}
	if c.Stdout == nil {
		c.Stdout = io.Discard
	}
	if c.Stderr == nil {
		c.Stderr = io.Discard
	}
	L := lua.NewState(lua.Options{
		CallStackSize:       maxCalls,
		MinimizeStackMemory: true,
		RegistrySize:        256,
		RegistryGrowStep:    1 << 15,
		RegistryMaxSize:     maxSlots,
		SkipOpenLibs:        true,
	})
	m := &machine{config: c}
	L.G.Registry.RawSetString(machineKey, &lua.LUserData{Value: m, Metatable: lua.LNil})
	L.Panic = unwind
	m.openLanguage(L)
	m.openSystem(L)
	if c.Restricted {
		restrict(L)
	}
	L.SetContext(ctx)
	return L
}
