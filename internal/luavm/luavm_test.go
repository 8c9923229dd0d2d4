package luavm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
)

func run(L *lua.LState, source string) ([]lua.LValue, error) {
	fn, err := Load(L, []byte(source), "s.lua")
	if err != nil {
		return nil, err
	}
	return Call(L, fn, lua.MultRet)
}

func printed(t *testing.T, c Config, source string) string {
	t.Helper()
	var out strings.Builder
	c.Stdout = &out
	_, err := run(New(t.Context(), c), source)
	require.NoError(t, err)
	return strings.TrimSpace(out.String())
}

// Each .out file is what `lua5.1 testdata/NAME.lua` prints.
func TestScriptsPrintWhatLuaPrints(t *testing.T) {
	for _, name := range []string{"language", "numbers", "library", "errors"} {
		want, err := os.ReadFile("testdata/" + name + ".out")
		require.NoError(t, err)
		require.Equal(t, strings.TrimSpace(string(want)), printed(t, Config{}, "dofile 'testdata/"+name+".lua'"), name)
	}
}

func TestDialect(t *testing.T) {
	for source, want := range map[string]string{
		`print(math.log(1000, 10) == 3, math.log(2^29, 2) == 29, 0/0)`:                              "true\ttrue\tnan",
		`print(("%s %s"):format(nil, true), select("#", unpack({}, 1, 100000)))`:                    "nil true\t100000",
		`for i = 1, 3 do if i == 2 then goto continue end local j = i io.write(j) ::continue:: end`: "13",
		`local n, fs = 0, {}
		 local function get() return n end
		 ::again:: local k = n; n = n + 1; fs[n] = function() return k end
		 if n < 3 then goto again end
		 print(get(), fs[1](), fs[3]())`: "3\t0\t2",
	} {
		require.Equal(t, want, printed(t, Config{}, source), source)
	}
}

func TestRandomIsSeededPerState(t *testing.T) {
	const draw = `print(math.random(), math.random(1e6), math.random(-5, 5))`
	first := printed(t, Config{}, draw)
	seeded := printed(t, Config{}, "math.randomseed(7)"+draw)
	require.NotEqual(t, first, seeded)
	require.Equal(t, first, printed(t, Config{}, draw))
	require.Equal(t, seeded, printed(t, Config{}, "math.random() math.randomseed(7)"+draw))
}

func TestEveryLoaderMendsCode(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "odd;name")
	const source = "\xef\xbb\xbf#!/usr/bin/env lua\nlocal a, b = 1, 2 a, b = b, a return a .. b .. debug.getinfo(1).currentline"
	require.NoError(t, os.Mkdir(dir, 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "swap.lua"), []byte(source), 0o644))
	require.Equal(t, strings.Repeat("212", 6), printed(t, Config{Dir: dir, Stdin: strings.NewReader(source)}, fmt.Sprintf(`
		local path = [[%s/swap.lua]]
		local f = io.open(path)
		io.write(require "swap", dofile(path), loadfile(path)(), dofile(), load(function() return f:read(5) end)())
		f:seek "set"
		io.write(loadstring(f:read "*a")())
		f:close()`, dir)))
}

func TestErrorsAreOneLineWithAPosition(t *testing.T) {
	const overflow = "s.lua:1: stack overflow"
	for source, want := range map[string]string{
		"\nx = = 1":                  "s.lua:2: syntax error near '='",
		"if x then\n":                "s.lua:1: syntax error near '<eof>'",
		"x = 1e+y":                   `s.lua:1: malformed number near "1e+y"`,
		"x = 2 ** 3":                 "s.lua:1: syntax error near '*'; a power is written a ^ b",
		"\nif x != 1 then end":       `s.lua:2: Invalid token near '!'; "not equal" is written ~=`,
		"x = [1, 2]":                 "s.lua:1: syntax error near '['; a list is written in braces",
		"table.unpack {}":            "s.lua:1: attempt to call field 'unpack' (a nil value); scripts are Lua 5.1",
		"\nbreak":                    "s.lua:2: no loop to break",
		"goto a local x ::a:: x = 1": "s.lua:1: goto a jumps into the scope of local 'x'",
		"\nerror('bare', 0)":         "s.lua:2: bare",
		"error {}":                   "s.lua:1: (error object is a table value)",
		"dofile 'missing.lua'":       "s.lua:1: cannot open missing.lua",
		"for _ in {} do end":         "s.lua:1: attempt to call a table value as an iterator",
		"error(setmetatable({}, {__tostring = function() return 'told' end}))": "s.lua:1: told",
		"return ('x'):rep(1e12)":                                                        "s.lua:1: resulting string too large",
		"unpack({}, 1, 1e9)":                                                            "s.lua:1: too many results to unpack",
		"string.format('%d', 1/0)":                                                      "s.lua:1: bad argument #2 to 'format' (number has no integer representation)",
		"function f() return 1 + f() end f()":                                           overflow,
		"function f(...) return 1 + f(...) end f(unpack({}, 1, 9e4))":                   overflow,
		"function f() error(select(2, pcall(f)), 0) end f()":                            overflow,
		"function f() coroutine.wrap(f)() end f()":                                      overflow,
		"function f() return 1 + f() end coroutine.wrap(f)()":                           overflow,
		"function f() string.gsub('x', '.', f) end f()":                                 overflow,
		"function f() error(select(2, xpcall(f, function(e) return e end)), 0) end f()": overflow,
		"return setmetatable({}, {__index = function(t, k) return t[k] end}).x":         overflow,
		"return setmetatable({}, {__concat = function(a, b) return a .. b end}) .. 1":   overflow,
	} {
		L := New(t.Context(), Config{})
		_, err := run(L, source)
		require.IsType(t, &Error{}, err, source)
		require.True(t, strings.HasPrefix(err.Error(), want), "%s gave %q", source, err)
		require.NotContains(t, err.Error(), "\n")
		values, err := run(L, "return 1")
		require.NoError(t, err)
		require.Equal(t, []lua.LValue{lua.LNumber(1)}, values)
	}
}

// host returns a state with Go functions of the kinds that a module has.
func host(ctx context.Context, cause error) *lua.LState {
	L := New(ctx, Config{})
	L.Register("refuse", func(L *lua.LState) int { Raise(L, cause); return 0 })
	L.Register("crash", func(L *lua.LState) int { return []int{}[L.GetTop()] })
	L.Register("source", func(L *lua.LState) int { return push(L, lua.LString(Source(L))) })
	L.Register("sample", func(L *lua.LState) int {
		values, err := Call(L, L.Get(1), 2)
		if err != nil && L.GetTop() > 1 {
			err = fmt.Errorf("%s: %w", L.Get(2), err)
		}
		if err != nil {
			Raise(L, err)
		}
		return push(L, values...)
	})
	return L
}

func TestRaise(t *testing.T) {
	cause := errors.New("100% wrong")
	L := host(t.Context(), cause)
	for source, want := range map[string]string{
		"local function f()\nreturn refuse() end\nlocal function g() return f() end g()": "s.lua:2: 100% wrong",
		"local v = setmetatable({}, {__add = refuse})\nlocal w = v + 1":                  "s.lua:2: 100% wrong",
		"local v = setmetatable({}, {__pow = refuse})\nlocal w = v ^ 3":                  "s.lua:2: 100% wrong",
		"\nsample(refuse)":                           "s.lua:2: 100% wrong",
		"sample(function()\nrefuse() end)":           "s.lua:2: 100% wrong",
		"sample(function()\nrefuse() end, 'map')":    "s.lua:2: map: 100% wrong",
		"coroutine.wrap(function()\nrefuse() end)()": "s.lua:2: 100% wrong",
	} {
		_, err := run(L, source)
		require.EqualError(t, err, want, source)
		require.ErrorIs(t, err, cause, source)
	}
	_, err := run(L, "\ncrash()")
	require.ErrorContains(t, err, "s.lua:2: internal error: runtime error: index out of range")
}

func TestNestedCalls(t *testing.T) {
	values, err := run(host(t.Context(), io.EOF), `
		local n = 1
		local function get() return n end
		pcall(sample, refuse)
		n = 2
		return select(2, pcall(source)), loadstring "return source()" (), sample(function() return sample(get) end)`)
	require.NoError(t, err)
	require.Equal(t, []lua.LValue{lua.LString("s.lua"), lua.LString("s.lua"), lua.LNumber(2), lua.LNil}, values)
}

func TestNothingCatchesAnExitOrACancellation(t *testing.T) {
	for _, guard := range []string{"f()", "pcall(f)", "xpcall(f, f)", "coroutine.resume(coroutine.create(f))", "pcall(sample, f)", "load(f)"} {
		L := host(t.Context(), nil)
		_, err := run(L, "function f() os.exit(3) end "+guard+" survived = true")
		require.ErrorIs(t, err, Exit{3}, guard)
		require.Equal(t, lua.LNil, L.GetGlobal("survived"), guard)

		for _, endless := range []string{"while true do end", "string.find(('a'):rep(99), ('a*'):rep(20) .. 'b')"} {
			ctx, cancel := context.WithCancel(t.Context())
			L = host(ctx, nil)
			L.Register("cancelSoon", func(*lua.LState) int { go cancel(); return 0 })
			_, err = run(L, "function f() cancelSoon() "+endless+" end while true do "+guard+" end")
			require.ErrorIs(t, err, context.Canceled, guard)
		}
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(into []byte) (int, error) { return f(into) }

func TestCancellationEndsABlockedRead(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := run(New(ctx, Config{Stdin: readerFunc(func([]byte) (int, error) {
		cancel()
		<-t.Context().Done()
		return 0, io.EOF
	})}), "io.read()")
	require.ErrorIs(t, err, context.Canceled)
}

func TestStreams(t *testing.T) {
	var stderr strings.Builder
	c := Config{Stdin: strings.NewReader("1e-3 rest\n"), Stderr: &stderr}
	require.Equal(t, "0.001\t rest\nout", printed(t, c, `print(io.read("*n", "*l")) io.stdout:write "out" io.stderr:write "err"`))
	require.Equal(t, "err", stderr.String())
	if runtime.GOOS != "windows" {
		require.Equal(t, "a\n3\nb\nc", printed(t, Config{}, `
			print(os.execute "echo a; exit 3")
			local from, to = io.popen "echo b", io.popen("cat", "w")
			print(from:read()) to:write "c" from:close() to:close()`))
	}
}

func TestInteger(t *testing.T) {
	n, ok := Integer(lua.LNumber(-1e13))
	require.True(t, ok)
	require.Equal(t, int(-1e13), n)
	for _, v := range []lua.LValue{lua.LNumber(2.5), lua.LNumber(1e300), lua.LNumber(math.NaN()), lua.LString("2"), lua.LNil} {
		_, ok := Integer(v)
		require.False(t, ok, v)
	}
}

func TestPowerIsCorrectlyRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		x, halves := 0.2+3*random.Float64(), random.IntN(600)-300
		root := new(big.Float).SetPrec(300).SetFloat64(x)
		root.Sqrt(root)
		exact := big.NewFloat(1).SetPrec(300)
		for range halves {
			exact.Mul(exact, root)
		}
		for range -halves {
			exact.Quo(exact, root)
		}
		want, _ := exact.Float64()
		require.Equal(t, want, power(x, float64(halves)/2), "%v ^ (%d/2)", x, halves)
	}
}

func TestPrivateLayoutOfGopherLua(t *testing.T) {
	theirs, ours := currentFrameField.Type.Elem(), reflect.TypeFor[frame]()
	require.Equal(t, theirs.Size(), ours.Size())
	for field := range ours.Fields() {
		same, _ := theirs.FieldByName(field.Name)
		require.Equal(t, same.Offset, field.Offset, field.Name)
		require.Equal(t, same.Type.Kind(), field.Type.Kind(), field.Name)
	}
	require.Equal(t, reflect.TypeFor[[]string](), stringConstantsField.Type)
	require.Equal(t, reflect.TypeFor[[]lua.LValue](), arrayField.Type)
	require.Equal(t, reflect.TypeFor[[]lua.LValue](), keysField.Type)
	require.Equal(t, reflect.TypeFor[map[lua.LValue]int](), placesField.Type)
}

func BenchmarkNew(b *testing.B) {
	for b.Loop() {
		New(b.Context(), Config{})
	}
}

func BenchmarkCall(b *testing.B) {
	L := New(b.Context(), Config{})
	values, err := run(L, "return function(x) return 1 + x * x end")
	require.NoError(b, err)
	for b.Loop() {
		if _, err := Call(L, values[0], 1, lua.LNumber(0.5)); err != nil {
			b.Fatal(err)
		}
	}
}
