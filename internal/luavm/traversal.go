package luavm

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// Outside its array, a table lists every key that it ever had, in the order of first assignment, and LTable.Next walks
// over the cleared ones each time. A set used as a work list would cost n². So a table with many cleared keys gets a
// keyIndex, by which Next leaps over them. The order stays the same, also for a key that is cleared and set again.

// longestWalk is how many cleared keys in a row Next walks over before it indexes the table. Most never need an index.
const longestWalk = 32

// Next returns the entry of t that follows key, or the first if key is nil. After the last it returns nil.
func Next(t *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	i, whole := Integer(key)
	if key == lua.LNil || whole && i > 0 && i < lua.MaxArrayIndex {
		for array := (*arrayOf(t))[:length(t)]; i < len(array); i++ {
			if _, empty := array[i].(*lua.LNilType); !empty { // several times quicker than a comparison
				return lua.LNumber(i + 1), array[i]
			}
		}
		key = lua.LNil
	}
	return keysOf(t).after(key)
}

// keyList is the part of a table that orders the keys outside its array.
type keyList struct {
	table  *lua.LTable
	keys   *[]lua.LValue
	places map[lua.LValue]int // in keys; the table appends any key that it does not find here
}

func (l keyList) after(key lua.LValue) (lua.LValue, lua.LValue) {
	keys := *l.keys
	if len(keys) == 0 {
		return lua.LNil, lua.LNil
	}
	if index, ok := keys[0].(*keyIndex); ok {
		return index.after(l, key)
	}

	first := 0
	if key != lua.LNil {
		first = l.places[key] + 1
	}
	for walked, candidate := range keys[first:] {
		if value := l.table.RawGetH(candidate); value != lua.LNil {
			return candidate, value
		}
		if walked == longestWalk {
			return newKeyIndex(l).after(l, key)
		}
	}
	return lua.LNil, lua.LNil
}

// A keyIndex knows which places of a keyList need a visit. It is kept at the head of that list, where LTable.Next takes
// it for a cleared key.
//
// A cleared key is retired: it is taken out of the list, so that the table has to append it if it is set again. That
// is how the index learns of it, and can put it back in its place.
type keyIndex struct {
	lua.LNilType
	occupied bitTree
	retired  map[lua.LValue]int // the place that each had
	known    int                // the length of the list when it was last seen
}

func newKeyIndex(l keyList) *keyIndex {
	index := &keyIndex{retired: map[lua.LValue]int{}, known: 1}
	*l.keys = slices.Insert(*l.keys, 0, lua.LValue(index))
	return index
}

func (x *keyIndex) after(l keyList, key lua.LValue) (lua.LValue, lua.LValue) {
	x.catchUp(l)

	place, listed := l.places[key]
	if !listed {
		place = x.retired[key] // 0 for nil, which starts a traversal
	}
	for {
		var found bool
		if place, found = x.occupied.next(place + 1); !found {
			return lua.LNil, lua.LNil
		}
		candidate := (*l.keys)[place]
		if value := l.table.RawGetH(candidate); value != lua.LNil {
			return candidate, value
		}

		x.retired[candidate], (*l.keys)[place] = place, lua.LNil
		delete(l.places, candidate)
		x.occupied.remove(place)
	}
}

// catchUp gives their places to the keys that the table has appended.
func (x *keyIndex) catchUp(l keyList) {
	keys := *l.keys
	for _, key := range keys[x.known:] {
		place, returning := x.retired[key]
		if returning {
			delete(x.retired, key)
		} else {
			place = x.known
			x.known++
		}
		keys[place], l.places[key] = key, place
		x.occupied.add(place)
	}
	*l.keys = keys[:x.known]
}
