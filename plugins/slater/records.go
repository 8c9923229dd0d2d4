package slater

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/sepalfem/sepal/files/text"
)

// records is the body of an FCIDUMP file, as far as it has been read.
type records struct {
	layout   Layout
	orbitals int
	one      [2]listing
	two      [3]listing
	zeros    int // records with four zero indices
	constant float64
	any      bool

	// block2 flags a list in which no integral stands for another, so that one left out is 0.
	generalOne, generalTwo bool
}

// separators is the number of zero records that come before the constant in the layout of blocks.
const separators = 5

const otherLayout = `if the spins are laid out otherwise, give the option layout: "restricted", "blocks", "interleaved" or "stacked"`

// read takes one line.
func (b *records) read(line []byte) error {
	if at := bytes.IndexAny(line, "!#"); at >= 0 {
		line = line[:at]
	}
	var fields [5][]byte
	count := 0
	for field := range bytes.FieldsFuncSeq(line, separates) {
		if count < len(fields) {
			fields[count] = field
		}
		count++
	}
	switch {
	case count == 0:
		return nil
	case fields[0][0] == '(':
		return errors.New("complex integrals are not supported; write the file again from real orbitals")
	case count < len(fields):
		return fmt.Errorf("a record is a value and four indices, but this has %d of the 5; the file may be truncated", count)
	case count > len(fields):
		return fmt.Errorf("a record is a value and four indices, but this has %d fields; complex values and decimal commas are not supported", count)
	}
	value, err := text.ParseFloat(fields[0])
	var at [4]int
	for i := 0; i < len(at) && err == nil; i++ {
		if at[i], err = text.ParseInt(fields[i+1]); err == nil {
			err = b.checkIndex(at[i])
		}
	}
	if err != nil {
		return err
	}
	switch [4]bool{at[0] > 0, at[1] > 0, at[2] > 0, at[3] > 0} {
	case [4]bool{}:
		return b.zeroRecord(value)
	case [4]bool{true}: // an orbital energy
		return nil
	case [4]bool{true, true}:
		return b.integral(value, at[:2])
	case [4]bool{true, true, true, true}:
		return b.integral(value, at[:])
	}
	return fmt.Errorf("the indices %v are none of i j k l, i j 0 0, i 0 0 0 and 0 0 0 0; orbitals count from 1", at)
}

func (b *records) checkIndex(index int) error {
	highest := b.orbitals
	if b.layout == Interleaved || b.layout == Stacked {
		highest *= 2
	}
	switch {
	case index > highest && index <= 2*b.orbitals:
		return fmt.Errorf(`the index %d is above NORB = %d; if such indices are the orbitals with spin down, as Qiskit writes them, `+
			`give the option layout = "stacked"`, index, highest)
	case index < 0 || index > highest:
		return fmt.Errorf("the index %d is not between 0 and %d", index, highest)
	}
	return nil
}

// due returns how many more zero records must come before the constant.
func (b *records) due() int {
	if b.layout == Blocks {
		return separators - b.zeros
	}
	return -b.zeros
}

func (b *records) zeroRecord(value float64) error {
	switch due := b.due(); {
	case due > 0 && value != 0:
		return fmt.Errorf("the core energy comes after %d of the %d blocks of an IUHF file; %s", b.zeros, separators, otherLayout)
	case due < 0 && !agree(b.constant, value):
		return fmt.Errorf("the core energy is %v, but was given before as %v; %s", value, b.constant, otherLayout)
	}
	b.zeros, b.constant = b.zeros+1, value
	return nil
}

// integral stores a one-body or a two-body integral, by its two or four indices.
func (b *records) integral(value float64, at []int) error {
	var spins [4]int
	for i, index := range at {
		switch at[i] = index - 1; b.layout {
		case Interleaved:
			at[i], spins[i] = at[i]/2, at[i]%2
		case Stacked:
			at[i], spins[i] = at[i]%b.orbitals, at[i]/b.orbitals
		}
	}
	if b.layout == Blocks {
		block := min(b.zeros, separators)
		if len(at) != [...]int{4, 4, 4, 2, 2, 0}[block] {
			return fmt.Errorf("this integral is out of place in block %d: an IUHF file has three two-body blocks and then two "+
				"one-body blocks, each closed by a zero record; %s", block+1, otherLayout)
		}
		spins = [...][4]int{{0, 0, 0, 0}, {1, 1, 1, 1}, {0, 0, 1, 1}, {0, 0}, {1, 1}}[block]
	}
	var err error
	switch b.any = true; {
	case spins[0] != spins[1] || spins[2] != spins[3]:
		if !agree(value, 0) {
			return fmt.Errorf("in the %s layout this integral flips a spin, which is not supported; %s", b.layout, otherLayout)
		}
	case len(at) == 2:
		err = b.one[spins[0]].setOne(b.orbitals, at[0], at[1], value)
	case spins[0] == spins[2]:
		err = b.two[spins[0]].setTwo(b.orbitals, at[0], at[1], at[2], at[3], value, true)
	case spins[0] == 0:
		err = b.two[2].setTwo(b.orbitals, at[0], at[1], at[2], at[3], value, false)
	default:
		err = b.two[2].setTwo(b.orbitals, at[2], at[3], at[0], at[1], value, false)
	}
	if err != nil && b.layout == Restricted && b.zeros > 0 {
		return fmt.Errorf("%w; %s", err, otherLayout)
	} else if err != nil {
		return fmt.Errorf("%w; the file may have 4-fold symmetry, and %w", err, errFourFold)
	}
	return nil
}

// integrals checks that the body is whole, and returns it. A constant that is given replaces the file's.
func (b *records) integrals(constant *float64) (Integrals, error) {
	in, m := Integrals{Constant: b.constant}, b.orbitals
	switch {
	case !b.any:
		return in, errors.New("the file holds no integrals; it may be truncated")
	case b.due() > 0:
		return in, fmt.Errorf("the file ends after %d of the %d blocks of an IUHF file; it may be truncated", b.zeros, separators)
	case b.due() == 0 && constant == nil:
		return in, errors.New("the file ends without the core energy, a record with indices 0 0 0 0, so it may be truncated; " +
			"if it is whole, give the option constant = 0")
	case b.layout != Restricted && (b.one[0].seen != nil && b.one[1].seen == nil || b.two[0].seen != nil && b.two[1].seen == nil && b.two[2].seen == nil):
		return in, fmt.Errorf("in the %s layout, the file lacks the integrals of spin down; %s", b.layout, otherLayout)
	case constant != nil:
		in.Constant = *constant
	}
	one, two := b.one[:], b.two[:]
	if b.layout == Restricted {
		one, two = one[:1], two[:1]
	}
	for k := range one {
		if b.generalOne {
			if err := one[k].checkWholeOne(m); err != nil {
				return in, err
			}
		}
		one[k].reserve(m)
		in.One[k] = one[k].Matrix
	}
	for k := range two {
		check := two[k].checkReal
		if b.generalTwo {
			check = two[k].checkWholeTwo
		}
		if err := check(m); err != nil {
			return in, err
		}
		two[k].reserve(Pair(m-1, m-1) + 1)
		in.Two[k] = two[k].Matrix
	}
	return in, nil
}
