package npz

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/sepalfem/sepal/internal/memory"
)

// Signature begins every .npy file.
const Signature = "\x93NUMPY"

const (
	maxHeader   = math.MaxUint16 // what version 1 can hold; only records need more
	maxAxes     = 64             // as in NumPy
	numberBytes = 8
)

// errNotReal is wrapped by the errors for an array that is whole, but of the wrong kind.
var errNotReal = errors.New("only real numbers are supported")

// A Header describes an array.
type Header struct {
	Shape []int

	code               string // NumPy's for the kind and the bytes of an element, such as "f8"
	bigEndian, fortran bool
	bytes              int64 // of the header itself
}

var (
	typeField  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([^'"]*)['"]|\[)`)
	orderField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// decoders turn the bits of an element into its value, by its code.
var decoders = map[string]func(uint64) float64{
	"f8": math.Float64frombits,
	"f4": func(b uint64) float64 { return float64(math.Float32frombits(uint32(b))) },
	"f2": halfFloat,
	"i1": integerOf[int8], "i2": integerOf[int16], "i4": integerOf[int32], "i8": integerOf[int64],
	"u1": integerOf[uint64], "u2": integerOf[uint64], "u4": integerOf[uint64], "u8": integerOf[uint64],
	"b1": func(b uint64) float64 { return float64(min(b, 1)) },
}

func integerOf[T int8 | int16 | int32 | int64 | uint64](bits uint64) float64 { return float64(T(bits)) }

// halfFloat decodes IEEE binary16: a sign, 5 bits of exponent and 10 of fraction.
func halfFloat(bits uint64) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// fill reads all of p, which is a part of the file.
func fill(source io.Reader, p []byte, part string) error {
	_, err := io.ReadFull(source, p)
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return fmt.Errorf("the file is truncated: it ends within %s", part)
	}
	return err
}

// ReadHeader reads a .npy file up to its data.
func ReadHeader(source io.Reader) (Header, error) {
	const part, versionAt, lengthAt = "its header", 6, 8
	var start [12]byte // the signature, the version, and a length of 2 or 4 bytes
	if err := fill(source, start[:lengthAt], part); err != nil {
		return Header{}, err
	}
	if string(start[:versionAt]) != Signature {
		return Header{}, errors.New("it has no valid .npy header")
	}

	end := len(start)
	switch version := start[versionAt]; version {
	case 1:
		end = lengthAt + 2
	case 2, 3:
	default:
		return Header{}, fmt.Errorf("version %d of the .npy format is unknown", version)
	}
	if err := fill(source, start[lengthAt:end], part); err != nil {
		return Header{}, err
	}

	length := binary.LittleEndian.Uint32(start[lengthAt:])
	if length > maxHeader {
		return Header{}, fmt.Errorf("the header's size of %d bytes is past the limit of %d", length, maxHeader)
	}
	dictionary := make([]byte, length)
	if err := fill(source, dictionary, part); err != nil {
		return Header{}, err
	}

	h, err := parseHeader(string(dictionary))
	h.bytes = int64(end + len(dictionary))
	return h, err
}

// parseHeader reads the Python dictionary that a header holds.
func parseHeader(dictionary string) (Header, error) {
	kind, order, shape := typeField.FindStringSubmatch(dictionary), orderField.FindStringSubmatch(dictionary), shapeField.FindStringSubmatch(dictionary)
	if kind == nil || order == nil || shape == nil {
		return Header{}, errors.New("the .npy header is damaged: it lacks descr, fortran_order or shape")
	}

	h := Header{code: kind[2], bigEndian: kind[1] == ">", fortran: order[1] == "True"}
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.ParseUint(strings.TrimSuffix(field, "L"), 10, 31) // Python 2 ends a long integer so
		if err != nil || len(h.Shape) == maxAxes {
			return Header{}, fmt.Errorf("the array's shape (%.60s) is damaged, or past the limit", shape[1])
		}
		h.Shape = append(h.Shape, int(size))
	}
	return h, nil
}

// Count returns the number of elements that the header claims.
func (h Header) Count() float64 {
	count := 1.0
	for _, n := range h.Shape {
		count *= float64(n)
	}
	return count
}

// width returns the bytes of an element, if it is a real number.
func (h Header) width() (int, error) {
	switch {
	case strings.HasPrefix(h.code, "c"):
		return 0, fmt.Errorf("the array is complex, and %w", errNotReal)
	case decoders[h.code] == nil:
		return 0, fmt.Errorf("the array's type %.40q is not a plain float or integer, and %w; save array.astype(float)", h.code, errNotReal)
	}
	return int(h.code[1] - '0'), nil
}

// ReadNumbers reads the data that follows the header, and returns it with the last axis varying fastest. The caller
// bounds Count. Memory is taken at once for as many bytes as the source is known to hold, and else as data arrives.
func (h Header) ReadNumbers(source io.Reader, known int64) ([]float64, error) {
	width, err := h.width()
	if err != nil {
		return nil, err
	}

	count, decode := int(h.Count()), decoders[h.code]
	part := fmt.Sprintf("its %d values", count)
	block := make([]byte, min(count, chunk)*width)
	data := []float64{}
	for len(data) < count {
		block = block[:min(count-len(data), chunk)*width]
		if err := fill(source, block, part); err != nil {
			return nil, err
		}

		if len(data)+len(block)/width > cap(data) {
			capacity := min(count, max(chunk, 2*cap(data), int(known)/width))
			if err := memory.Require(numberBytes*float64(capacity), "the array"); err != nil {
				return nil, err
			}
			data = append(make([]float64, 0, capacity), data...)
		}
		for at := 0; at < len(block); at += width {
			data = append(data, decode(h.bits(block[at:at+width])))
		}
	}

	if h.fortran {
		return fromFortran(data, h.Shape)
	}
	return data, nil
}

// bits returns an element as an unsigned integer.
func (h Header) bits(element []byte) uint64 {
	var word [numberBytes]byte
	if len(element) == len(word) {
		word = [numberBytes]byte(element)
	} else {
		copy(word[:], element)
	}

	if h.bigEndian {
		return binary.BigEndian.Uint64(word[:]) >> (8 * (len(word) - len(element)))
	}
	return binary.LittleEndian.Uint64(word[:])
}

// fromFortran reorders an array whose first axis varies fastest.
func fromFortran(data []float64, shape []int) ([]float64, error) {
	if err := memory.Require(numberBytes*float64(len(data)), "reordering the array"); err != nil {
		return nil, err
	}

	out := make([]float64, len(data))
	for from, x := range data {
		to := 0
		for _, n := range shape {
			to, from = to*n+from%n, from/n
		}
		out[to] = x
	}
	return out, nil
}
