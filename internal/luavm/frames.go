package luavm

import (
	"fmt"
	"iter"
	"reflect"
	"slices"
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// This file holds all that depends on gopher-lua's private layout, which a test
// pins. Its public GetStack loses its way after a tail call and hides the
// program counter.

// frame mirrors gopher-lua's callFrame. It is only ever read.
type frame struct {
	Idx                                                    int
	Fn                                                     *lua.LFunction
	Parent                                                 *frame
	Pc, Base, LocalBase, ReturnBase, NArgs, NRet, TailCall int
}

var currentFrameField, _ = reflect.TypeFor[lua.LState]().FieldByName("currentFrame")

// topFrame returns the call that L is running, or nil.
func topFrame(L *lua.LState) *frame {
	return *(**frame)(unsafe.Add(unsafe.Pointer(L), currentFrameField.Offset))
}

var stringConstantsField, _ = reflect.TypeFor[lua.FunctionProto]().FieldByName("stringConstants")

// indexStrings fills the table from which the interpreter reads string constants.
func indexStrings(p *lua.FunctionProto) {
	texts := make([]string, len(p.Constants))
	for i, v := range p.Constants {
		text, _ := v.(lua.LString)
		texts[i] = string(text)
	}
	*(*[]string)(unsafe.Add(unsafe.Pointer(p), stringConstantsField.Offset)) = texts
}

var arrayField, _ = reflect.TypeFor[lua.LTable]().FieldByName("array")

// length returns #t. It drops the nils at the end of t's array, over which
// LTable.Len would search each time, making `t[#t] = nil` cost O(n).
func length(t *lua.LTable) int {
	n := t.Len()
	if array := arrayOf(t); n < len(*array) {
		*array = (*array)[:n]
	}
	return n
}

// arrayOf returns the part of t that holds the keys 1, 2, ...
func arrayOf(t *lua.LTable) *[]lua.LValue {
	return (*[]lua.LValue)(unsafe.Add(unsafe.Pointer(t), arrayField.Offset))
}

var (
	keysField, _   = reflect.TypeFor[lua.LTable]().FieldByName("keys")
	placesField, _ = reflect.TypeFor[lua.LTable]().FieldByName("k2i")
)

// keysOf returns the part of t that lists its other keys.
func keysOf(t *lua.LTable) keyList {
	return keyList{
		table:  t,
		keys:   (*[]lua.LValue)(unsafe.Add(unsafe.Pointer(t), keysField.Offset)),
		places: *(*map[lua.LValue]int)(unsafe.Add(unsafe.Pointer(t), placesField.Offset)),
	}
}

// instruction returns what a Lua frame is executing.
func (f *frame) instruction() uint32 { return f.Fn.Proto.Code[max(f.Pc-1, 0)] }

// line returns the line that a Lua frame is executing.
func (f *frame) line() int { return f.Fn.Proto.DbgSourcePositions[max(f.Pc-1, 0)] }

// position returns "file:line: ", or "" for a Go function or no frame.
func (f *frame) position() string {
	if f == nil || f.Fn.IsG {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", f.Fn.Proto.SourceName, f.line())
}

// hidden reports whether the frame is an operator or a shim of this package,
// which scripts must not see as a level. Those alone have no environment.
func (f *frame) hidden() bool { return f.Fn.Env == nil }

// frames yields the active calls, innermost first, through the threads that wait for L.
func (m *machine) frames(L *lua.LState) iter.Seq[*frame] {
	return func(yield func(*frame) bool) {
		threads := append(slices.Clone(m.waiting), L)
		for _, thread := range slices.Backward(threads) {
			for f := topFrame(thread); f != nil; f = f.Parent {
				if !f.hidden() && !yield(f) {
					return
				}
			}
		}
	}
}

// level returns the call n levels up from the running one, which is level 0. A
// level that a tail call replaced is nil, but exists.
func (m *machine) level(L *lua.LState, n int) (f *frame, exists bool) {
	for f := range m.frames(L) {
		if n == 0 {
			return f, true
		}
		if n -= 1 + f.TailCall; n < 0 {
			return nil, true
		}
	}
	return nil, false
}

// nearestLua returns the innermost frame of Lua code, or nil.
func (m *machine) nearestLua(L *lua.LState) *frame {
	for f := range m.frames(L) {
		if !f.Fn.IsG {
			return f
		}
	}
	return nil
}

// Source returns the path of the file whose code is calling the current Go
// function, or "" if there is none. Code from loadstring counts as its caller's.
func Source(L *lua.LState) string {
	for f := range machineOf(L).frames(L) {
		if !f.Fn.IsG && !isStringChunk(f.Fn.Proto.SourceName) {
			return f.Fn.Proto.SourceName
		}
	}
	return ""
}
