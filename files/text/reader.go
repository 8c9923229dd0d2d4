// Package text decodes text input as people and programs save it, for every reader of Sepal's file formats.
//
// A [Reader] gives numbered lines in UTF-8, whatever the file's encoding and line ends. [ParseFloat] and [ParseInt] read
// the numbers in them.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// DefaultLimit is the most bytes in a line, unless [NewReader] is given another limit.
const DefaultLimit = 1 << 20

// Error is a fault in one line of a text.
type Error struct {
	// Line counts from 1.
	Line int
	Err  error
}

// Error gives the line and the cause.
func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Reader reads a text line by line, in memory bounded by its longest line.
//
// The text is UTF-8, UTF-16 or UTF-32 with a byte-order mark; without one it is UTF-8, unless its zero bytes plainly
// show UTF-16. Bytes of a legacy code page pass through as they are, so they do no harm in a comment. A line ends in LF,
// CRLF or CR, and a final Ctrl-Z is dropped. Other control characters than tabs, page breaks and escapes mark a binary
// file, which is an error.
type Reader struct {
	source  io.Reader
	scanner *bufio.Scanner
	limit   int
	bytes   []byte
	line    int
	ended   bool // by Ctrl-Z
	err     error
}

// NewReader returns a reader of lines of at most limit bytes, or of [DefaultLimit] if limit is not positive.
func NewReader(source io.Reader, limit int) *Reader {
	if limit <= 0 {
		limit = DefaultLimit
	}
	return &Reader{source: source, limit: min(limit, 1<<30)}
}

// decode returns the source as UTF-8.
func decode(source io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(source, signatureBytes)
	head, err := buffered.Peek(signatureBytes)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if err := refuseBinaryFormat(head); err != nil {
		return nil, err
	}

	const sample = 256
	head = head[:min(len(head), sample)]
	begins := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// In UTF-16, a text that is mostly ASCII has a zero in the same half of most of its units.
	mostly := func(half int) bool { return 4*zeros[half] > len(head) && 16*zeros[1-half] < zeros[half] }
	switch {
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(buffered), nil
	case begins("\xff\xfe"), begins("\xfe\xff"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered), nil
	case mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(buffered), nil
	}
	return buffered, nil
}

const endOfFile = '\x1a'

// split is the [bufio.SplitFunc] of lines.
func (r *Reader) split(data []byte, last bool) (advance int, line []byte, err error) {
	for i, b := range data[:min(len(data), r.limit+1)] {
		switch {
		case b >= ' ':
		case b == '\r' && i+1 == len(data) && !last:
			return 0, nil, nil
		case b == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case b == '\r', b == '\n':
			return i + 1, data[:i], nil
		case b != '\t' && b != '\v' && b != '\f' && b != '\x1b' && b != endOfFile:
			return 0, nil, fmt.Errorf("the byte 0x%02X shows a binary or damaged file, not text; save it as plain UTF-8 text", b)
		}
	}
	if len(data) > r.limit {
		return 0, nil, fmt.Errorf("the line is longer than the limit of %d bytes", r.limit)
	}
	if last && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// Scan moves to the next line. It reports false at the end of the text or after an error.
func (r *Reader) Scan() bool {
	if r.scanner == nil && r.err == nil {
		var decoded io.Reader
		if decoded, r.err = decode(r.source); r.err == nil {
			r.scanner = bufio.NewScanner(decoded)
			r.scanner.Buffer(make([]byte, min(64<<10, r.limit+2)), r.limit+2)
			r.scanner.Split(r.split)
		}
	}
	for r.bytes = nil; r.err == nil && r.scanner.Scan(); {
		line, tail := r.scanner.Bytes(), []byte(nil)
		if r.line == 0 {
			line = bytes.TrimLeft(line, "\ufeff")
		}
		if r.ended {
			line, tail = nil, line
		} else {
			line, tail, r.ended = bytes.Cut(line, []byte{endOfFile})
		}
		if len(tail) > 0 && len(bytes.Trim(tail, " \t\x1a")) > 0 {
			r.err = &Error{r.line + 1, errors.New("more follows an end-of-file mark (Ctrl-Z), so the file is binary or damaged")}
		} else if !r.ended || len(line) > 0 {
			r.bytes = line
			r.line++
			return true
		}
	}
	if r.err == nil && r.scanner.Err() != nil {
		r.err = &Error{r.line + 1, r.scanner.Err()}
	}
	return false
}

// Bytes returns the present line without its end. The next call of Scan may overwrite it.
func (r *Reader) Bytes() []byte { return r.bytes }

// Text returns the present line without its end.
func (r *Reader) Text() string { return string(r.bytes) }

// Line returns the number of the last line read, counting from 1.
func (r *Reader) Line() int { return r.line }

// Err returns the error that ended the reading, or nil if the text just ended.
func (r *Reader) Err() error { return r.err }

// Errorf returns an *[Error] at the last line read.
func (r *Reader) Errorf(format string, arguments ...any) error {
	return &Error{max(r.line, 1), fmt.Errorf(format, arguments...)}
}
