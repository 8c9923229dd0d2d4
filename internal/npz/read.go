package npz

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/internal/memory"
)

const (
	maxText        = 1 << 28
	usualInflation = 2    // deflate seldom does better on measured numbers
	maxInflation   = 1040 // deflate cannot do better
)

// A Reader hands out each member of a file once. Memory is taken only for data that the file really holds.
type Reader struct {
	ctx     context.Context
	members map[string]*zip.File
}

// NewReader reads the list of members, and checks their sizes against that of the file.
func NewReader(ctx context.Context, file io.ReaderAt, size int64) (*Reader, error) {
	list, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		start := make([]byte, 2)
		if _, err := file.ReadAt(start, 0); err != nil || string(start) != "PK" {
			return nil, errors.New("it is not an .npz file")
		}
		return nil, errors.New("it is truncated or damaged: the list of arrays at its end cannot be read")
	}
	r := &Reader{ctx: ctx, members: map[string]*zip.File{}}
	left, total := uint64(size), uint64(0)
	for _, f := range list.File {
		name, most := strings.TrimSuffix(f.Name, ".npy"), f.CompressedSize64
		if f.Method != zip.Store {
			most *= maxInflation
		}
		switch {
		case f.CompressedSize64 > left || f.UncompressedSize64 > most:
			return nil, damaged(name, fmt.Errorf("it claims %d bytes, more than the file can hold", max(f.CompressedSize64, f.UncompressedSize64)))
		case r.Has(name):
			return nil, damaged(name, errors.New("it appears twice"))
		}
		if left, total = left-f.CompressedSize64, total+f.UncompressedSize64; total > MaxBytes {
			return nil, errTooLarge
		}
		r.members[name] = f
	}
	return r, nil
}

func damaged(name string, cause error) error {
	if errors.Is(cause, zip.ErrChecksum) {
		cause = errors.New("its checksum (CRC) is wrong")
	}
	return fmt.Errorf("the array %.80q is damaged: %w", name, cause)
}

// Has reports whether a member is there to be read.
func (r *Reader) Has(name string) bool { return r.members[name] != nil }

// Names returns the members that are there to be read, in order.
func (r *Reader) Names() []string { return slices.Sorted(maps.Keys(r.members)) }

// A member is an open array, read up to its data.
type member struct {
	Header
	ctx           context.Context
	source        io.Reader
	bytes, stored int64 // of the data, and of the member in the file
}

func (m *member) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	return m.source.Read(p)
}

// with calls read on a member's data, and then verifies the checksum.
func (r *Reader) with(name string, read func(*member) error) error {
	f := r.members[name]
	if f == nil {
		return fmt.Errorf("it is damaged: the array %.80q is missing", name)
	}
	delete(r.members, name)
	source, err := f.Open()
	if err != nil {
		return damaged(name, err)
	}
	defer source.Close()

	m := &member{ctx: r.ctx, source: source, stored: int64(f.CompressedSize64)}
	if m.Header, err = ReadHeader(m); err == nil {
		m.bytes = int64(f.UncompressedSize64) - m.Header.bytes
		err = read(m)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, m)
	}

	switch {
	case r.ctx.Err() != nil:
		return context.Cause(r.ctx)
	case err == nil, errors.Is(err, memory.ErrInsufficient), errors.Is(err, errNotReal):
		return err
	}
	return damaged(name, err)
}

// Text reads a byte string.
func (r *Reader) Text(name string) (text []byte, err error) {
	err = r.with(name, func(m *member) (err error) {
		if m.code != fmt.Sprint("S", m.bytes) || m.bytes > maxText {
			return fmt.Errorf("it must be one byte string, not %d bytes of type %.40q", m.bytes, m.code)
		}
		text, err = io.ReadAll(m)
		return err
	})
	return text, err
}

// Numbers reads an array of float64, and returns it with its last axis varying fastest.
func (r *Reader) Numbers(name string) (data []float64, shape []int, err error) {
	err = r.with(name, func(m *member) (err error) {
		if m.code != "f8" {
			return fmt.Errorf("its type is %.40q, not float64", m.code)
		}
		data, shape, err = m.numbers()
		return err
	})
	return data, shape, err
}

// Reals does the same for an array of any floats, integers or booleans.
func (r *Reader) Reals(name string) (data []float64, shape []int, err error) {
	err = r.with(name, func(m *member) (err error) {
		data, shape, err = m.numbers()
		return err
	})
	return data, shape, err
}

func (m *member) numbers() ([]float64, []int, error) {
	width, err := m.width()
	if err != nil {
		return nil, nil, err
	}
	if float64(width)*m.Count() != float64(m.bytes) {
		return nil, nil, fmt.Errorf("it claims the shape %v, but holds %d bytes", m.Shape, m.bytes)
	}

	data, err := m.ReadNumbers(m, usualInflation*m.stored)
	return data, m.Shape, err
}
