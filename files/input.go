package files

import (
	"bufio"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/sepalfem/sepal/files/text"
	"github.com/sepalfem/sepal/internal/memory"
)

// Limits on input.
const (
	maxInputBytes = 8 << 30 // of any file, unpacked
	maxHeldBytes  = 1 << 30 // of a CSV, Octave, .npz or PNG file, which is held in memory
	maxLineBytes  = 4 << 20
	maxGridCells  = 1 << 26
	maxTableCells = 1 << 24
)

// ReadOptions settles what a text leaves open. The zero value detects everything.
type ReadOptions struct {
	// Separator divides the cells of a CSV row: ",", ";", "\t", "|", or " " for any run of blanks.
	Separator string
	// Decimal is the decimal mark, "." or ",". Once it is given, the other mark may group thousands.
	Decimal string
	// FirstLine is the line, counted from 1, of a table's headings or of a grid's first row. No title is then looked for.
	FirstLine int
	// Encoding names the code page of a table that is not in Unicode, such as "windows-1252".
	Encoding string
	// Text lists the columns of a table that stay text even where they look like numbers.
	Text []string
	// Numbers makes it an error for any other cell of a table not to be a number.
	Numbers bool
	// OnWarning is told of what was read although the format frowns on it.
	OnWarning func(message string)
}

func (o ReadOptions) check() error {
	switch {
	case len(o.Separator) > 1 || !strings.Contains(csvSeparators, o.Separator):
		return fmt.Errorf(`the separator must be ",", ";", "\t", "|" or " ", not %.20q`, o.Separator)
	case o.Decimal != "" && o.Decimal != "." && o.Decimal != ",":
		return fmt.Errorf(`the decimal mark must be "." or ",", not %.20q`, o.Decimal)
	case o.FirstLine < 0:
		return fmt.Errorf("the first line is counted from 1, so it cannot be %d", o.FirstLine)
	}
	return nil
}

// An input is a file being read.
type input struct {
	*bufio.Reader
	ctx     context.Context
	path    string
	options ReadOptions
	size    int64 // of the file as it is stored, or 0 if that is unknown
}

// readInput opens a file for parse, and puts its path before any error.
func readInput[T any](ctx context.Context, path string, options ReadOptions, parse func(*input) (T, error)) (result T, err error) {
	if err := options.check(); err != nil {
		return result, err
	}
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		var in *input
		if in, err = newInput(ctx, path, file, options); err == nil {
			result, err = parse(in)
		}
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return result, fmt.Errorf("cannot read %s: %w", path, failed.Err)
	}
	if fault, ok := errors.AsType[*text.Error](err); ok {
		return result, fmt.Errorf("%s:%d: %w", path, fault.Line, fault.Err)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return result, err
}

// bzip2Start matches the signature, the size of the blocks, and the mark of the first block.
var bzip2Start = regexp.MustCompile(`^BZh[1-9]1AY&SY`)

func newInput(ctx context.Context, path string, file *os.File, options ReadOptions) (*input, error) {
	in := &input{Reader: bufio.NewReader(&meteredReader{ctx: ctx, source: file}), ctx: ctx, path: path, options: options}
	if info, err := file.Stat(); err == nil {
		in.size = info.Size()
	}

	if head, _ := in.Peek(len("BZh91AY&SY")); bzip2Start.Match(head) {
		in.Reader = bufio.NewReader(&meteredReader{ctx: ctx, source: bzip2.NewReader(in.Reader)})
	}
	if in.begins("\x1f\x8b") {
		unpacked, err := gzip.NewReader(in.Reader)
		if err != nil {
			return nil, fmt.Errorf("the gzip file is damaged: %w", err)
		}
		in.Reader = bufio.NewReader(&meteredReader{ctx: ctx, source: unpacked})
	}
	return in, nil
}

func (in *input) begins(mark string) bool {
	head, _ := in.Peek(len(mark))
	return string(head) == mark
}

// readAll returns the rest of the file.
func (in *input) readAll() (data []byte, err error) {
	const leastRoom = 512 // so that the end of a file of known size is seen without growing
	for room := int(min(in.size, maxHeldBytes)) + leastRoom; ; room = 1 {
		if data, err = memory.Grow(data, room, reading); err != nil {
			return nil, err
		}

		n, err := in.Read(data[len(data):cap(data)])
		switch data = data[:len(data)+n]; {
		case len(data) > maxHeldBytes:
			return nil, errTooManyBytes(maxHeldBytes)
		case err == io.EOF:
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

func (in *input) warnf(format string, arguments ...any) {
	if in.options.OnWarning != nil {
		in.options.OnWarning(in.path + ": " + fmt.Sprintf(format, arguments...))
	}
}

// A meteredReader stops when its context ends or it has given too much. Its first error is final.
type meteredReader struct {
	ctx    context.Context
	source io.Reader
	total  int64
	err    error
}

func (m *meteredReader) Read(p []byte) (n int, err error) {
	if m.err = cmp.Or(m.err, m.ctx.Err()); m.err != nil {
		return 0, m.err
	}
	n, m.err = m.source.Read(p)
	if m.total += int64(n); m.total > maxInputBytes {
		m.err = errTooManyBytes(maxInputBytes)
	} else if m.err == io.ErrUnexpectedEOF {
		m.err = errors.New("the compressed file is truncated")
	}
	return n, m.err
}

func errTooManyBytes(limit int64) error {
	return fmt.Errorf("the file is larger than the limit of %d GiB", limit>>30)
}

func lineErrorf(line int, format string, arguments ...any) error {
	return &text.Error{Line: line, Err: fmt.Errorf(format, arguments...)}
}

// reading is what needs the memory, in a refusal.
const reading = "reading the file"

// numberBytes is the size of a float64.
const numberBytes = 8

// push appends to a list, if there is memory for it.
func push[T any](list *[]T, item T) error {
	grown, err := memory.Grow(*list, 1, reading)
	if err == nil {
		*list = append(grown, item)
	}
	return err
}
