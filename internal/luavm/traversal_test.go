package luavm

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
)

// Two tables get the same assignments. Only gopher-lua ever walks the second, which so keeps its plain list of keys.
func TestNextKeepsTheOrderOfFirstAssignment(t *testing.T) {
	L, random := New(t.Context(), Config{}), rand.New(rand.NewPCG(1, 2))
	ours, theirs := L.NewTable(), L.NewTable()
	set := func(key, value lua.LValue) {
		ours.RawSet(key, value)
		theirs.RawSet(key, value)
	}
	walk := func(next func(*lua.LTable, lua.LValue) (lua.LValue, lua.LValue), table *lua.LTable) (keys []lua.LValue) {
		for key, _ := next(table, lua.LNil); key != lua.LNil; key, _ = next(table, key) {
			keys = append(keys, key)
		}
		return keys
	}

	const keys = 5000 // enough for three levels of a bitTree
	for round := range 30 {
		for range keys / 2 {
			n := random.IntN(keys)
			set([]lua.LValue{lua.LString(fmt.Sprint(n)), lua.LNumber(-n), lua.LNumber(n % 7)}[n%3], lua.LTrue)
		}
		require.Len(t, walk((*lua.LTable).Next, ours), len(walk((*lua.LTable).Next, theirs)))
		want := walk((*lua.LTable).Next, theirs)
		require.Equal(t, want, walk(Next, ours), round)

		// Clearing the current key and starting another traversal must not derail this one.
		key := lua.LValue(lua.LNil)
		for _, expected := range want {
			key, _ = Next(ours, key)
			require.Equal(t, expected, key)
			if random.IntN(100) > 0 {
				set(key, lua.LNil)
				Next(ours, lua.LNil)
			}
		}
	}
	require.IsType(t, &keyIndex{}, (*keysOf(ours).keys)[0])
}

func TestNextPassesAClearedKeyOnce(t *testing.T) {
	values, err := run(New(t.Context(), Config{}), `
		local todo = { kept = true, s0 = true }
		for i = 1, 2000 do
			todo[next(todo, "kept")] = nil
			todo["s" .. i] = true
		end
		return todo, next(todo, "kept")`)
	require.NoError(t, err)
	require.Equal(t, lua.LString("s2000"), values[1])
	require.Len(t, keysOf(values[0].(*lua.LTable)).places, 2, "the keys that a traversal still looks at")
}

func TestBacktrackingOverASet(t *testing.T) {
	require.Equal(t, "24", printed(t, Config{}, `
		local set = {}
		for i = 1, 104 do set["k" .. i] = true end
		for i = 1, 100 do set["k" .. i] = nil end
		local function orders()
			local count = 0
			for key in pairs(set) do
				set[key] = nil
				count = count + orders()
				set[key] = true
			end
			return math.max(count, 1)
		end
		print(orders())`))
}
