package luavm

import "math/bits"

const wordBits = 64

// A bitTree is a set of small whole numbers that finds the next member in logarithmic time. The zero value is empty.
type bitTree struct {
	words []uint64
	upper *bitTree // the words that are not zero, apart from the first; nil until there is a second
}

func (t *bitTree) add(n int) {
	word := n / wordBits
	for len(t.words) <= word {
		t.words = append(t.words, 0)
	}
	if word > 0 && t.words[word] == 0 {
		if t.upper == nil {
			t.upper = &bitTree{}
		}
		t.upper.add(word)
	}
	t.words[word] |= 1 << (n % wordBits)
}

// remove takes out a member.
func (t *bitTree) remove(n int) {
	word := n / wordBits
	t.words[word] &^= 1 << (n % wordBits)
	if word > 0 && t.words[word] == 0 {
		t.upper.remove(word)
	}
}

// next returns the least member that is not below n.
func (t *bitTree) next(n int) (member int, found bool) {
	word := n / wordBits
	if t == nil || word >= len(t.words) {
		return 0, false
	}
	if rest := t.words[word] >> (n % wordBits); rest != 0 {
		return n + bits.TrailingZeros64(rest), true
	}
	if word, found = t.upper.next(word + 1); !found {
		return 0, false
	}
	return word*wordBits + bits.TrailingZeros64(t.words[word]), true
}
