package slater

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sepalfem/sepal/files/text"
	"github.com/sepalfem/sepal/plugins/algebra"
)

// dump returns the records of three orbitals. Index numbers the orbitals of each spin, and the separator closes each block.
func dump(in Integrals, index func(spin, p int) int, separator string, repeats bool) string {
	var out strings.Builder
	for k, spins := range [][2]int{{0, 0}, {1, 1}, {0, 1}} {
		for n := 0; n < 81 && in.Two[k].Rows > 0; n++ {
			p, q, r, s := n/27, n/9%3, n/3%3, n%3
			if repeats || p >= q && r >= s && (k == 2 || Pair(p, q) >= Pair(r, s)) {
				left, right := fmt.Sprint(index(spins[0], p), index(spins[0], q)), fmt.Sprint(index(spins[1], r), index(spins[1], s))
				if n%2 == 0 && separator == "" {
					left, right = right, left
				}
				fmt.Fprintf(&out, " %.17E %s %s\n", in.Two[k].At(Pair(p, q), Pair(r, s)), left, right)
			}
		}
		out.WriteString(separator)
	}
	for spin, one := range in.One {
		for n := 0; n < 9 && one.Rows > 0; n++ {
			if p, q := n/3, n%3; repeats || p >= q {
				fmt.Fprintf(&out, " %.17E %d %d 0 0\n", one.At(p, q), index(spin, p), index(spin, q))
			}
		}
		out.WriteString(separator)
	}
	return out.String() + fmt.Sprintf(" %.17E 0 0 0 0\n", in.Constant)
}

func spatial(_, p int) int { return p + 1 }

const header = "&FCI NORB=3,NELEC=3,MS2=1,\n ORBSYM=1,1,1,\n ISYM=1,\n&END\n"

func checkRead(t *testing.T, file string, options FCIDUMPOptions, in Integrals, up, down int) {
	t.Helper()
	got, err := ReadFCIDUMP(t.Context(), strings.NewReader(file), options)
	require.NoError(t, err, "%.100q", file)
	want, err := New(in, up, down)
	require.NoError(t, err)
	assert.Equal(t, want, got, "%.100q", file)
}

func TestSpellings(t *testing.T) {
	in := randomIntegrals(1, 3, false)
	body := dump(in, spatial, "", false)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(header + body)
	require.NoError(t, err)
	for _, file := range []string{
		header + body, wide, "\ufeff" + strings.ReplaceAll(header+body, "\n", "\r\n") + "\x1a",
		strings.ToLower(header + body),
		"&FCI NORB=3,NELEC=3,MS2=1/\n" + strings.TrimSpace(body),
		"A title & more\n\n $fci\n norb = 3 nelec\n= +3 ! 2 + 1 / doublet\n orbsym=3*1 uhf=.false. IUHF=0 TREL=F SYMLZ=3*0\n $end\n" + body,
		"&FCI NORB=1*3NELEC=3,ORBSYM(1)=1,ORBSYM(2)=2,PNTGRP='C/s',NORB=3&END\n" + body,
		header + strings.NewReplacer("E", "D", " ", "\t", "\n", "\n\n", "-", "−").Replace(body),
		header + strings.ReplaceAll(body, " ", ", "),
		header + "-0.5 1 0 0 0\n# remark\n" + dump(in, spatial, "", true) + "0.25 3 0 0 0\n",
		header + "0.75 0 0 0 0\n" + body,
	} {
		checkRead(t, file, FCIDUMPOptions{}, in, 2, 1)
	}
}

func TestLayouts(t *testing.T) {
	in := randomIntegrals(2, 3, true)
	for _, repeats := range []bool{false, true} {
		blocks := dump(in, spatial, "0.0 0 0 0 0\n", repeats)
		interleaved := dump(in, func(spin, p int) int { return 2*p + spin + 1 }, "", repeats)
		stacked := dump(in, func(spin, p int) int { return 3*spin + p + 1 }, "", repeats)
		checkRead(t, "&FCI NORB=3,NELEC=3,IUHF=1 /\n"+blocks, FCIDUMPOptions{}, in, 2, 1)
		checkRead(t, "&FCI NORB=6,NELEC=3,UHF=.TRUE. /\n0 1 2 0 0\n"+interleaved, FCIDUMPOptions{}, in, 2, 1)
		checkRead(t, header+blocks, FCIDUMPOptions{Layout: Blocks}, in, 2, 1)
		checkRead(t, header+stacked, FCIDUMPOptions{Layout: Stacked}, in, 2, 1)

		// No layout may be taken for another.
		for own, body := range map[Layout]string{Blocks: blocks, Interleaved: interleaved, Stacked: stacked, Restricted: dump(randomIntegrals(1, 3, false), spatial, "", repeats)} {
			for layout, size := range map[Layout]int{Restricted: 3, Blocks: 3, Interleaved: 6, Stacked: 3} {
				_, err := ReadFCIDUMP(t.Context(), strings.NewReader(fmt.Sprintf("&FCI NORB=%d NELEC=3/\n%s", size, body)), FCIDUMPOptions{Layout: layout})
				assert.Equal(t, own == layout, err == nil, "%s as %s: %v", own, layout, err)
			}
		}
	}
}

func TestGeneralListsMustBeSymmetric(t *testing.T) {
	// Every integral is listed under each of its names, as block2 does.
	whole := func(in Integrals, separator string) string {
		var out strings.Builder
		for _, two := range in.Two {
			for n := 0; n < 81 && two.Rows > 0; n++ {
				p, q, r, s := n/27, n/9%3, n/3%3, n%3
				fmt.Fprintf(&out, " %.17E %d %d %d %d\n", two.At(Pair(p, q), Pair(r, s)), p+1, q+1, r+1, s+1)
			}
			out.WriteString(separator)
		}
		return out.String() + strings.TrimPrefix(dump(Integrals{One: in.One, Constant: in.Constant}, spatial, separator, true), strings.Repeat(separator, 3))
	}
	const general = "&FCI NORB=3,NELEC=3,IGENERAL=1,ITGENERAL=1"
	in, unrestricted := randomIntegrals(1, 3, false), randomIntegrals(2, 3, true)
	file := general + "/\n" + whole(in, "")
	checkRead(t, file, FCIDUMPOptions{}, in, 2, 1)
	checkRead(t, general+",IUHF=1/\n"+whole(unrestricted, "0 0 0 0 0\n"), FCIDUMPOptions{}, unrestricted, 2, 1)

	for indices, cause := range map[string]string{
		"2 1 3 1": "(2 1|3 1) is not listed",
		"1 1 2 2": "(1 1|2 2) is not listed",
		"1 2 2 1": "(1 2|2 1) is not listed",
		"1 3 0 0": "h(1, 3) is not listed",
	} {
		record := regexp.MustCompile(`\S+ ` + indices + "\n")
		_, err := ReadFCIDUMP(t.Context(), strings.NewReader(record.ReplaceAllString(file, "")), FCIDUMPOptions{})
		assert.ErrorContains(t, err, cause)
		_, err = ReadFCIDUMP(t.Context(), strings.NewReader(record.ReplaceAllString(file, "9 "+indices+"\n")), FCIDUMPOptions{})
		assert.ErrorContains(t, err, "equal to it by symmetry")
	}
}

func TestOverrides(t *testing.T) {
	in := randomIntegrals(1, 3, false)
	file := header + dump(in, spatial, "", false)
	checkRead(t, file, FCIDUMPOptions{Filling: Filling{MS2: new(-3)}}, in, 0, 3)
	checkRead(t, file, FCIDUMPOptions{Filling: Filling{Electrons: new(5)}}, in, 3, 2)
	checkRead(t, file, FCIDUMPOptions{Filling: Filling{Up: new(2), Down: new(0)}}, in, 2, 0)
	in.Constant = 0
	checkRead(t, file, FCIDUMPOptions{Constant: new(0.0)}, in, 2, 1)
	checkRead(t, file[:strings.LastIndex(file, " 7.5")], FCIDUMPOptions{Constant: new(0.0)}, in, 2, 1)
	for cause, options := range map[string]FCIDUMPOptions{
		"together": {Filling: Filling{Up: new(1)}}, "such as ms2 = 0": {Filling: Filling{Electrons: new(2)}}, "layout must be": {Layout: "uhf"},
	} {
		_, err := ReadFCIDUMP(t.Context(), strings.NewReader(file), options)
		assert.ErrorContains(t, err, cause)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := ReadFCIDUMP(cancelled, strings.NewReader(file), FCIDUMPOptions{})
	assert.ErrorIs(t, err, context.Canceled)
}

const two = "&FCI NORB=2,NELEC=2\n/\n"

var refusedFiles = map[string]string{
	"":                                        "line 1: there is no header",
	"\x00\x00":                                "line 1: the byte 0x00",
	"\n&FCI NORB=2,\n1.0 1 1 1 1\n":           "line 2: the header has no end",
	"&FCI NELEC=2/":                           "line 1: the header has no NORB",
	"&FCI NORB=2/":                            "line 1: the number of electrons is not stated",
	"&FCI\nNORB=2.5/":                         `line 2: NORB: "2.5" is not a whole number`,
	"&FCI NORB=2\nNORB=3/":                    "line 2: NORB must have exactly one value",
	"&FCI NORB=99999999999*2/":                "line 1: NORB must have exactly one value",
	"&FCI NORB=2000000000,NELEC=2/":           "line 1: there must be from 1 to 100 orbitals",
	"&FCI NORB=100,NELEC=2/":                  "line 1: the file holds no integrals",
	"&FCI NORB=2,\nNELEC=5/":                  "line 2: 2 orbitals hold from 1 to 4 electrons",
	"&FCI NORB=2,NELEC=3,MS2=0/":              "line 1: 3 electrons cannot have MS2 = 0",
	"&FCI NORB=2,NELEC=3,MS2=3/":              "line 1: 2 orbitals cannot hold 3 electrons with spin up",
	"&FCI NORB=2,NELEC=2,\nTREL=.TRUE./":      "line 2: TREL marks relativistic",
	"&FCI NORB=2,NELEC=2,SYMLZ=0,-1/":         "line 1: SYMLZ marks complex orbitals",
	"&FCI NORB=2,NELEC=2,UHF=yes/":            "line 1: UHF must be .TRUE.",
	"&FCI NORB=3,NELEC=2,UHF=T/":              "line 1: NORB = 3 is odd",
	"&FCI NORB=2,NELEC=2/ 1 1 1 1 1":          "line 1: text follows the end of the header",
	two + "(1.0,0.5) 1 1 1 1":                 "line 3: complex integrals",
	two + "1.0 0.5 1 1 1 1":                   "line 3: a record is a value and four indices, but this has 6",
	two + "NaN 1 1 1 1":                       `line 3: "NaN" is not`,
	two + "1 1 1 3 3":                         `line 3: the index 3 is above NORB = 2`,
	two + "1 1 1 -1 1":                        "line 3: the index -1",
	two + "1 1 0 1 0":                         "line 3: the indices [1 0 1 0]",
	two + "1 1 1 1 1\n":                       "line 3: the file ends without the core energy",
	two + "1 1 2 0 0\n2 2 1 0 0":              "line 4: this integral is 2, but",
	two + "1 1 2 1 2\n2 2 1 1 2":              "4-fold symmetry",
	two + "1 1 2 1 2\n1 2 1 2 1\n0 0 0 0 0":   "4-fold symmetry",
	two + "1 1 1 0 0\n1 0 0 0 0\n2 0 0 0 0":   "line 5: the core energy is 2, but",
	two + "1 1 1 1 1\n0 0 0 0 0\n1.1 1 1 1 1": "give the option layout",
}

func TestRefusedFiles(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for file, cause := range refusedFiles {
		_, err := ReadFCIDUMP(t.Context(), strings.NewReader(file), FCIDUMPOptions{})
		assert.ErrorContains(t, err, cause)
	}
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(16<<20))
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, file := range []string{
		header + dump(randomIntegrals(1, 3, false), spatial, "", false),
		"&FCI NORB=3,NELEC=3,IUHF=1 /\n" + dump(randomIntegrals(1, 3, true), spatial, "0 0 0 0 0\n", false),
	} {
		for length := range len(file) - 1 {
			_, err := ReadFCIDUMP(t.Context(), strings.NewReader(file[:length]), FCIDUMPOptions{})
			require.ErrorAs(t, err, new(*text.Error), length)
		}
	}
}

func FuzzReadFCIDUMP(f *testing.F) {
	for file := range refusedFiles {
		f.Add(file)
	}
	f.Add(two + "4 1 1 1 1\n-1 2 1 0 0\n0 0 0 0 0")
	f.Add("&FCI NORB=2,NELEC=2,UHF=T/\n4 1 1 2 2\n0 0 0 0 0")
	f.Add("&FCI NORB=1,NELEC=2,IUHF=1/\n4 1 1 1 1\n0 0 0 0 0\n4 1 1 1 1\n" + strings.Repeat("0 0 0 0 0\n", 5))
	large := regexp.MustCompile(`(?i)NORB\D*\d\d`)
	f.Fuzz(func(t *testing.T, file string) {
		if large.MatchString(file) {
			t.Skip("slow")
		}
		if h, err := ReadFCIDUMP(t.Context(), strings.NewReader(file), FCIDUMPOptions{}); err == nil {
			_, energy := h.newWorkspace().meanField(h.randomDeterminant(seeded(1)))
			require.True(t, algebra.Finite([]float64{energy}))
		}
	})
}
