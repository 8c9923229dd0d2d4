package npz

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
)

// MaxBytes is the most that the arrays of one file may hold together.
const MaxBytes = 16 << 30

// chunk is the count of numbers between looks at the context.
const chunk = 1 << 13

var errTooLarge = fmt.Errorf("its arrays take more than the limit of %d GiB", MaxBytes>>30)

// A Writer adds members to a file. It keeps its first error, which Close returns.
type Writer struct {
	ctx    context.Context
	zip    *zip.Writer
	buffer []byte
	total  int64
	err    error
}

// NewWriter starts a file. The same members always give the same bytes.
func NewWriter(ctx context.Context, w io.Writer) *Writer {
	return &Writer{ctx: ctx, zip: zip.NewWriter(w)}
}

// Text adds a byte string.
func (w *Writer) Text(name string, text []byte) {
	w.put(w.begin(name, fmt.Sprint("|S", len(text)), nil), text)
}

// Numbers adds an array whose last axis varies fastest.
func (w *Writer) Numbers(name string, data []float64, shape ...int) {
	member := w.begin(name, "<f8", shape)
	for part := range slices.Chunk(data, chunk) {
		w.buffer = w.buffer[:0]
		for _, x := range part {
			w.buffer = binary.LittleEndian.AppendUint64(w.buffer, math.Float64bits(x))
		}
		w.put(member, w.buffer)
	}
}

func (w *Writer) begin(name, kind string, shape []int) (member io.Writer) {
	if w.err != nil {
		return nil
	}
	sizes := ""
	for _, n := range shape {
		sizes += fmt.Sprint(n, ",")
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", kind, sizes)
	header += strings.Repeat(" ", 63-(len(Signature)+4+len(header))%64) + "\n"
	member, w.err = w.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	w.put(member, append(binary.LittleEndian.AppendUint16([]byte(Signature+"\x01\x00"), uint16(len(header))), header...))
	return member
}

func (w *Writer) put(member io.Writer, data []byte) {
	switch w.total += int64(len(data)); {
	case w.err != nil:
	case w.total > MaxBytes:
		w.err = errTooLarge
	case w.ctx.Err() != nil:
		w.err = context.Cause(w.ctx)
	default:
		_, w.err = member.Write(data)
	}
}

// Close ends the file.
func (w *Writer) Close() error {
	if w.err != nil {
		return w.err
	}
	return w.zip.Close()
}
