package files

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/npz"
)

func inputFile(t testing.TB, name, contents string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(contents), 0o644))
	return path
}

// matrixText reads a matrix and writes it out by rows.
func matrixText(t *testing.T, contents string, options ReadOptions) (string, error) {
	m, err := ReadMatrix(t.Context(), inputFile(t, "m", contents), options)
	if err != nil {
		return "", err
	}
	rows, cols := m.Dims()
	all := make([][]float64, rows)
	for i := range rows {
		for j := range cols {
			all[i] = append(all[i], m.At(i, j))
		}
	}
	return fmt.Sprint(all), nil
}

func packed(order binary.ByteOrder, values any) string {
	data, _ := binary.Append(nil, order, values)
	return string(data)
}

func gzipped(contents string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(contents))
	w.Close()
	return out.String()
}

func numpyFile(kind, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", kind, fortran, shape)
	return npz.Signature + "\x01\x00" + packed(binary.LittleEndian, uint16(len(header))) + header + data
}

// numpyArchive returns a .npz file, from the name and the contents of each member in turn.
func numpyArchive(members ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(members, 2) {
		member, _ := w.Create(pair[0] + ".npy")
		member.Write([]byte(pair[1]))
	}
	w.Close()
	return out.String()
}

func indices(list ...int32) string {
	return numpyFile("<i4", "False", fmt.Sprint(len(list), ","), packed(binary.LittleEndian, list))
}

func scipyFile2x4(format, dataShape string, data []int8, members ...string) string {
	return numpyArchive(append(members, "format", numpyFile("|S3", "False", "", format), "shape", indices(2, 4),
		"data", numpyFile("|i1", "False", dataShape, packed(binary.LittleEndian, data)))...)
}

func octaveFile(kind, keywords, numbers string) string {
	return fmt.Sprintf("# Created by Octave\n# name: A\n# type: %s\n# %s\n%s\n\n\n", kind, keywords, numbers)
}

func pngFile(picture image.Image) string {
	var out bytes.Buffer
	png.Encode(&out, picture)
	return out.String()
}

// pngClaiming returns a picture of one pixel whose header gives another size.
func pngClaiming(side uint32) string {
	data := []byte(pngFile(image.NewGray(image.Rect(0, 0, 1, 1))))
	copy(data[16:], packed(binary.BigEndian, []uint32{side, side}))
	binary.BigEndian.PutUint32(data[29:], crc32.ChecksumIEEE(data[12:29]))
	return string(data)
}

const (
	mm           = "%%MatrixMarket matrix "
	mmGeneral    = mm + "coordinate real general\n"
	mmSymmetric  = mm + "coordinate real symmetric\n"
	plainNumbers = "1.5,-2,0\n4,5,600\n"

	// Go has no writer of bzip2, so this was made by that program.
	bzippedPlainNumbers = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x87\x6a\x82\x90\x00\x00\x05\xd8\x00\x00\x10\x00\x07\x77\x00\x20\x00\x21\xa0\x69\x90\x40\x0c\x30\x34\xe8\xb3\x5c\x9c\xf6\x0f\x17\x72\x45\x38\x50\x90\x87\x6a\x82\x90"
)

var matrixSpellings = map[string][]string{
	"[[1.5 -2 0] [4 5 600]]": {
		plainNumbers, gzipped(plainNumbers), bzippedPlainNumbers, "\ufeff1.5,-2,0\r\n\r\n,,\r\n4,5,600",
		packed(binary.LittleEndian, utf16.Encode([]rune("\ufeff"+plainNumbers))),
		"1,5;-2;0;\n4;5;6D2;\n", "1,5\t-2\t0\n4\t5\t600\n", "  1.5  −2 0\n 4 5\t6e2 \n", "1,5 -2 0\n4 5 600\n",
		"Run 3; moduli, 2024\na,b,c\n" + plainNumbers, "# 1,2,3\n" + plainNumbers + "# end\n", "sep=|\n1.5|-2|0\n4|5|600\n",
		`"1,5", "-2" ,"0"` + "\n4,5,600\n", ",1.5,-2,0\n,4,5,600\n", "1.5,\t-2,\t0\n4,\t5,\t600\n",
		mm + "array real general\n2 3\n1.5\n4\n-2\n5\n0\n600\n", mm + "array double general\n2 3\n1.5 4\n-2 5 0 600",
		"A title\n %%matrixmarket MATRIX Coordinate Real General\n%\n\n2 3 6\n2 3 1d2\n1 1 1.5\n\n 2 1 4 % note\n1 2 -2\n2 2 5\n2 3 500",
		numpyFile("<f8", "False", "2, 3", packed(binary.LittleEndian, []float64{1.5, -2, 0, 4, 5, 600})),
		numpyFile(">f4", "True", "2L, 3L", packed(binary.BigEndian, []float32{1.5, 4, -2, 5, 0, 600})),
		numpyFile("<f2", "False", "2, 3", packed(binary.LittleEndian, []uint16{0x3e00, 0xc000, 0, 0x4400, 0x4500, 0x60b0})),
	},
	"[[2 1] [1 3]]": {
		"2,1\n1,3\n", "2,1\t\n1,3\t\n", "\t2,1\n\t1,3\n", mmSymmetric + "2 2 3\n1 1 2\n2 1 1\n2 2 3\n",
		mm + "coordinate integer symmetric\n2 2 3\n1 1 2\n1 2 1\n2 2 3\n", mm + "array real symmetric\n2 2\n2\n1\n3\n",
		numpyFile("|u1", "False", "2, 2", "\x02\x01\x01\x03"),
	},
	"[[0 -1 -2] [1 0 -3] [2 3 0]]": {
		mm + "array real skew-symmetric\n3 3\n1\n2\n3\n", mm + "coordinate real skew-symmetric\n3 3 3\n2 1 1\n1 3 -2\n3 2 3\n",
	},
	"[[2 -1] [-1 2.5]]": { // with row names
		`"V1" "V2"` + "\n\"1\" 2 -1\n\"2\" -1 2.5\n", "\"1\" 2 -1\n\"2\" -1 2.5\n", "V1\tV2\n1\t2\t-1\n2\t-1\t2.5\n",
		`"";"V1";"V2"` + "\n\"1\";2;-1\n\"2\";-1;2,5\n", ",x,y\n3,2,-1\n7,-1,2.5\n", ",0,1\n0,2,-1\n1,-1,2.5\n", "x y\na 2 -1\nb -1 2.5\n",
	},
	"[[1 2 3] [4 5 6]]": { // without them
		"Stiffness matrix\n1 2 3\n4 5 6\n", `"1","2","3"` + "\n" + `"4","5","6"`,
		"# name: K\n# type: matrix\n1,2,3\n4,5,6\n",
		octaveFile("matrix", "rows: 2\n# columns: 3", " 1 2 3\n 4 5 6"), octaveFile("global int32 matrix", "ndims: 2", " 2 3\n1\n4\n2\n5\n3\n6"),
		numpyArchive("A", numpyFile("|u1", "True", "2, 3", "\x01\x04\x02\x05\x03\x06")),
	},
	"[[2 0 0] [0 5 0]]": {
		octaveFile("sparse matrix", "nnz: 2\n# rows: 2\n# columns: 3", "1 1 2\n2 2 5"), octaveFile("diagonal matrix", "rows: 2\n# columns: 3", "2\n5"),
	},
	"[[2 0 1 0] [0 5 0 7]]": {
		scipyFile2x4("csr", "4,", []int8{2, 1, 5, 7}, "indptr", indices(0, 2, 4), "indices", indices(0, 2, 1, 3)),
		scipyFile2x4("csc", "4,", []int8{2, 5, 1, 7}, "indptr", indices(0, 1, 2, 3, 4), "indices", indices(0, 1, 0, 1)),
		scipyFile2x4("coo", "5,", []int8{7, 2, 1, 1, 4}, "row", indices(1, 0, 0, 1, 1), "col", indices(3, 0, 2, 1, 1)),
		scipyFile2x4("bsr", "2, 2, 2", []int8{1, 0, 0, 7, 2, 0, 0, 5}, "indptr", indices(0, 2), "indices", indices(1, 0)),
		scipyFile2x4("dia", "3, 4", []int8{2, 5, 9, 9, 9, 9, 1, 7, 0, 9, 9, 9}, "offsets", indices(0, 2, -1)),
	},
	"[[210000 0.5] [-1.2345675e+06 1]]": {"210 000;0,5\n-1\u202f234\u202f567,5;1\n", "210'000|0.5\n-1'234'567.5|1\n"},
	"[[0 1] [1 1]]":                     {mm + "coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", numpyFile("|b1", "False", "2, 2", "\x00\x01\x01\x01")},
	"[[-1] [7]]": {
		"x\n-1\n7\n", ",-1\n,7\n", numpyFile("|i1", "False", "2,", "\xff\x07"),
		numpyFile(">i2", "False", "2, 1", packed(binary.BigEndian, []int16{-1, 7})),
		numpyFile("<i4", "True", "2, 1", packed(binary.LittleEndian, []int32{-1, 7})),
		numpyFile(">i8", "False", "2,", packed(binary.BigEndian, []int64{-1, 7})),
	},
}

func TestSpellingsOfAMatrix(t *testing.T) {
	for want, spellings := range matrixSpellings {
		for _, contents := range spellings {
			got, err := matrixText(t, contents, ReadOptions{})
			assert.NoError(t, err, "%q", contents)
			assert.Equal(t, want, got, "%q", contents)
		}
	}
}

func TestFaultyMatricesAreRefusedWithTheirCause(t *testing.T) {
	for _, c := range [][2]string{
		{mm + "coordinate complex hermitian\n", ":1: the matrix is complex"},
		{mm + "coordinate real\n", ":1: the banner must"},
		{mmGeneral, "truncated"},
		{mmGeneral + "2 2 2\n1 1 1\n", ":3: the file ends after 1 of its 2"},
		{mmGeneral + "2 2 1\n1 1 1\n2 2 1\n", ":4: there are more entries"},
		{mmGeneral + "2 2 1\n0 1 1\n", ":3: the row index 0 is out of range"},
		{mmGeneral + "2 2 1\n1 3 1\n", ":3: the column index 3 is out of range"},
		{mmGeneral + "2 2 1\n1 1 1 0\n", ":3: expected a row, a column and a value"},
		{mmGeneral + "2 2 1\n1 1 1,5\n", "option decimal"},
		{mmGeneral + "2 2 2\n1 1 1e308\n1 1 1e308\n", "not finite"},
		{mmSymmetric + "2 2 2\n2 1 1\n1 2 1\n", ":4: entry (1, 2) mirrors the one on line 3"},
		{mmSymmetric + "2 3 0\n", "square"},
		{mm + "array real symmetric\n2 2\n1\n2\n2\n3\n", ":6: there are more entries than the 3 of the lower triangle"},
		{mm + "array real general\n2 2\n1 2\n3 4\n", ":3: the lines look like rows"},
		{mm + "array integer general\n1 1\n1.5\n", "says integer"},
		{"", "empty"},
		{"x y\n1 2 3\n2 5 6\n", ":2: it is ambiguous whether the first column numbers the rows"},
		{"x,y,\n2,3,1\n5,6,2\n", ":2: it is ambiguous whether the last column numbers the rows"},
		{"210 000\n69 000\n", `:1: "210 000" is ambiguous`},
		{"1 200,5\n2 300,5\n", "separators of thousands"},
		{octaveFile("sparse matrix", "nnz: 2\n# rows: 2\n# columns: 2", "1 1 2"), "truncated"},
		{octaveFile("sparse matrix", "nnz: 1\n# rows: 2\n# columns: 2", "1 3 2"), ":7: the index (1, 3) is out of range"},
		{octaveFile("matrix", "rows: 1\n# columns: 2", "1 2\n3 4"), ":7: there are more lines"},
		{octaveFile("matrix", "ndims: 3", "1 1 1\n5"), "3 dimensions"},
		{octaveFile("complex matrix", "rows: 1\n# columns: 1", "(1,2)"), "complex"},
		{octaveFile("permutation matrix", "size: 2\n# orient: c", "2\n1"), `:3: the Octave variable is of type "permutation matrix"`},
		{strings.Repeat(octaveFile("matrix", "rows: 1\n# columns: 1", "1"), 2), "second variable"},
		{scipyFile2x4("csr", "1,", []int8{1}, "indptr", indices(0, 2, 1), "indices", indices(0)), "indptr must"},
		{scipyFile2x4("csr", "1,", []int8{1}, "indptr", indices(0, 1, 1)), `"indices" is missing`},
		{scipyFile2x4("coo", "1,", []int8{1}, "row", indices(2), "col", indices(0)), "outside its shape"},
		{scipyFile2x4("bsr", "1,", []int8{1}), "no list of blocks"},
		{scipyFile2x4("dia", "1,", []int8{1}, "offsets", indices(0)), "1 offsets for data"},
		{scipyFile2x4("lil", "1,", []int8{1}), "tocsr"},
		{numpyArchive("K", indices(1), "M", indices(1)), `2 arrays ("K, M")`},
		{numpyArchive("K", numpyFile("<c16", "False", "0,", "")), "complex"},
		{numpyArchive("K", indices(1))[:90], "truncated"},
		{"1,2,3\n4,5\n", ":2: expected 3 columns"},
		{"1,2,3\n4,,6\n", ":2: the cell in column 2 is empty"},
		{"NaN,NaN\n1,2\n", `:1: "NaN"`},
		{"x,2\n1,2\n", `:1: "x"`},
		{"1,2\n###,2\n", `:2: "###"`},
		{",a,b\n0.5,1,2\n", "first_line"},
		{"1,2\n\"3,4\n", ":2: a quote is never closed"},
		{"1,234\t2,500\n", "ambiguous"},
		{"1.234;2.500\n", "ambiguous"},
		{"1,5;2\n3;4.5\n", "ambiguous"},
		{"1.234,5;2\n", "thousands"},
		{gzipped(strings.Repeat(plainNumbers, 9))[:30], "truncated"},
		{numpyFile("<c16", "False", "1, 1", ""), "complex"},
		{numpyFile("|O", "False", "1, 1", ""), "astype"},
		{numpyFile("|u1", "False", "1, 1, 1", "a"), "3 dimensions"},
		{numpyFile("|u1", "False", "1, 1", "ab"), "more data"},
		{numpyFile("<f8", "False", "1, 1", packed(binary.LittleEndian, math.NaN())), "not finite"},
	} {
		_, err := matrixText(t, c[0], ReadOptions{})
		assert.ErrorContains(t, err, c[1], "%q", c[0])
	}
	_, err := ReadMatrix(t.Context(), inputFile(t, "bare.MTX", "1 1 1\n1 1 5\n"), ReadOptions{})
	assert.ErrorContains(t, err, "banner is missing")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = ReadMatrix(ctx, inputFile(t, "m", plainNumbers), ReadOptions{})
	assert.ErrorIs(t, err, context.Canceled)
}

func TestOtherFormatsAreNamed(t *testing.T) {
	var packedFolder bytes.Buffer
	w := tar.NewWriter(&packedFolder)
	require.NoError(t, w.WriteHeader(&tar.Header{Name: "beam/beam.mtx"}))
	require.NoError(t, w.Close())

	for contents, name := range map[string]string{
		gzipped(packedFolder.String()):                                      "a tar archive, not text; unpack it with tar",
		"MATLAB 5.0 MAT-file, Platform: GLNXA64\x00\x01IM":                  "a MATLAB .mat file, not text; convert it",
		packed(binary.LittleEndian, []int32{0, 1, 1, 0, 2}) + "A\x00\x00":   ".mat file of version 4",
		"BM" + packed(binary.LittleEndian, []int32{58, 0, 54, 40, 1, 1}):    "a BMP picture, not text; for a field of pixels, save it as PNG",
		strings.ReplaceAll(numpyArchive("sheet", "<row/>"), ".npy", ".xml"): "a workbook",
	} {
		path := inputFile(t, "other", contents)
		_, asMatrix := ReadMatrix(t.Context(), path, ReadOptions{})
		_, asGrid := ReadGrid(t.Context(), path, ReadOptions{})
		_, asTable := ReadTable(t.Context(), path, ReadOptions{})
		for _, err := range []error{asMatrix, asGrid, asTable} {
			assert.ErrorContains(t, err, name)
		}
	}

	got, err := matrixText(t, "BMI,GIF8\n1,2\n", ReadOptions{})
	assert.NoError(t, err)
	assert.Equal(t, "[[1 2]]", got)
}

func TestFilesThatDoNotFitAreRefused(t *testing.T) {
	const side = 1000
	dense := numpyFile("|u1", "False", "1000, 1000", strings.Repeat("\x01", side*side))
	rows := strings.Repeat(strings.Repeat("1,", side)+"\n", side)
	refused := func(contents string, read func(path string) error) {
		path := inputFile(t, "large", contents)
		defer memory.Simulate(1 << 20)()
		assert.ErrorIs(t, read(path), memory.ErrInsufficient, "%.40q", contents)
	}

	for _, contents := range []string{dense, numpyArchive("A", dense), rows, mm + "array real general\n1000 1000\n" + strings.Repeat("1\n", side*side)} {
		refused(contents, func(path string) error { _, err := ReadMatrix(t.Context(), path, ReadOptions{}); return err })
	}
	refused(pngFile(image.NewGray(image.Rect(0, 0, side, side))), func(path string) error { _, err := ReadGrid(t.Context(), path, ReadOptions{}); return err })
	refused(strings.Repeat("x,", side)+"\n"+rows, func(path string) error { _, err := ReadTable(t.Context(), path, ReadOptions{}); return err })
}

func TestOptionsSettleAmbiguities(t *testing.T) {
	for _, c := range []struct {
		contents, want string
		options        ReadOptions
	}{
		{"1,234\t2,500\n", "[[1.234 2.5]]", ReadOptions{Decimal: ","}},
		{"1,234\t2,500\n", "[[1234 2500]]", ReadOptions{Decimal: "."}},
		{`"1,234","2,500"`, "[[1.234 2.5]]", ReadOptions{Decimal: ","}},
		{"1.234,5;1 000\n", "[[1234.5 1000]]", ReadOptions{Decimal: ","}},
		{"1,5\n2,5\n", "[[1.5] [2.5]]", ReadOptions{Decimal: ","}},
		{"x y\n1 2 3\n2 5 6\n", "[[1 2 3] [2 5 6]]", ReadOptions{FirstLine: 2}},
		{"210 000\n69 000\n", "[[210000] [69000]]", ReadOptions{Separator: ";"}},
		{"0,1\n5,6\n", "[[5 6]]", ReadOptions{FirstLine: 2}},
		{mmGeneral + "1 1 1\n1 1 2,5\n", "[[2.5]]", ReadOptions{Decimal: ","}},
	} {
		got, err := matrixText(t, c.contents, c.options)
		assert.NoError(t, err, c.contents)
		assert.Equal(t, c.want, got, c.contents)
	}
}

func TestClaimedSizesAllocateNothing(t *testing.T) {
	for _, c := range [][2]string{
		{mmGeneral + "30000000 30000000 200000000\n1 1 1\n", "truncated"},
		{mmGeneral + "9000000000 9000000000 1\n1 1 1\n", "limit"},
		{mm + "array real general\n16000 16000\n1\n", "truncated"},
		{mm + "array real general\n30000000 30000000\n1\n", "limit"},
		{numpyFile("<f8", "False", "16000, 16000", "12345678"), "truncated"},
		{numpyFile("<f8", "False", "4294967296, 4294967296", ""), "limit"},
		{npz.Signature + "\x02\x00\xff\xff\xff\xff", "limit"},
		{pngClaiming(8000), "truncated"},
		{pngClaiming(1 << 20), "limit"},
	} {
		var before, after runtime.MemStats
		path := inputFile(t, "huge", c[0])
		runtime.ReadMemStats(&before)
		var err error
		if strings.HasPrefix(c[0], pngSignature) {
			_, err = ReadGrid(t.Context(), path, ReadOptions{})
		} else {
			_, err = ReadMatrix(t.Context(), path, ReadOptions{})
		}
		runtime.ReadMemStats(&after)
		assert.ErrorContains(t, err, c[1], "%q", c[0])
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20), "%q", c[0])
	}
}

func TestGreyLevelsOfPictures(t *testing.T) {
	box, grey, red := image.Rect(0, 0, 1, 2), color.Gray{51}, color.NRGBA{255, 0, 0, 255}
	for _, c := range []struct {
		picture interface {
			image.Image
			Set(x, y int, c color.Color)
		}
		bottom color.Color
		want   float64
	}{
		{image.NewGray(box), color.White, 1},
		{image.NewGray16(box), color.Gray16{1}, 1.0 / 65535},
		{image.NewRGBA(box), red, 0.299},
		{image.NewRGBA64(box), color.RGBA64{0, 0xffff, 0, 0xffff}, 0.587},
		{image.NewNRGBA(box), color.NRGBA{0, 0, 0, 51}, 0.8},
		{image.NewNRGBA64(box), color.NRGBA64{0, 0, 0xffff, 0}, 1},
		{image.NewPaletted(box, color.Palette{grey, red}), red, 0.299},
		{image.NewPaletted(box, color.Palette{grey, color.NRGBA{}}), color.NRGBA{}, 1},
	} {
		c.picture.Set(0, 0, grey)
		c.picture.Set(0, 1, c.bottom)
		contents := pngFile(c.picture)
		m, err := ReadGrid(t.Context(), inputFile(t, "p.png", contents), ReadOptions{})
		require.NoError(t, err)
		assert.Equal(t, []float64{0.2, c.want}, m.Data, "%T", c.picture)
		_, err = ReadGrid(t.Context(), inputFile(t, "p.png", contents[:len(contents)-20]), ReadOptions{})
		assert.ErrorContains(t, err, "truncated")
	}
}

func inputSeeds() []string {
	seeds := append(slices.Concat(slices.Collect(maps.Values(matrixSpellings))...), pngClaiming(1))
	slices.Sort(seeds)
	return append(seeds, tableSpellings...)
}

// checkReaders holds that no reader panics, and that what is read is whole and finite.
func checkReaders(t *testing.T, contents string) {
	open := func() *input {
		return &input{Reader: bufio.NewReader(strings.NewReader(contents)), ctx: t.Context()}
	}
	if m, err := open().matrix(); err == nil {
		rows, cols := m.Dims()
		require.Positive(t, rows*cols, "%q", contents)
	}
	if m, err := open().grid(); err == nil {
		require.Len(t, m.Data, m.Rows*m.Cols, "%q", contents)
		require.True(t, linalg.Finite(m.Data), "%q", contents)
	}
	if table, err := open().table(); err == nil {
		for _, row := range table.Rows {
			require.Len(t, row, len(table.Names), "%q", contents)
		}
	}
}

func FuzzInputs(f *testing.F) {
	for _, contents := range inputSeeds() {
		f.Add(contents)
	}
	f.Fuzz(checkReaders)
}

func TestDamagedInputs(t *testing.T) {
	const marks = "\n\n\"\"#%,;.\t -0 9e|a\x00"
	random, seeds := rand.New(rand.NewPCG(3, 4)), inputSeeds()
	for range 2000 {
		contents := seeds[random.IntN(len(seeds))]
		for range 1 + random.IntN(4) {
			from := random.IntN(len(contents) + 1)
			to := min(len(contents), from+[]int{0, 1, 5, 1000}[random.IntN(4)])
			contents = contents[:from] + string(marks[random.IntN(len(marks))]) + contents[to:]
		}
		checkReaders(t, contents)
	}
}
