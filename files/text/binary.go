package text

import (
	"fmt"
	"regexp"
)

// signatureBytes is how much of a file tells its format. The mark of tar comes last, at byte 257.
const signatureBytes = 512

// What to do with a file that is not text.
const (
	unpack   = "unpack it first"
	toCSV    = "save the sheet as CSV"
	toPNG    = "for a field of pixels, save it as PNG"
	fromMAT  = "convert it in MATLAB with writematrix(A, 'A.csv'), in Octave with save -text, or in Python with scipy.io.loadmat and scipy.io.mmwrite"
	fromHDF5 = "convert it in MATLAB with writematrix(A, 'A.csv'), or in Python with h5py and numpy.save"
)

// binaryFormats lists what users take for text or for a matrix. In a signature, each byte of the file is one character.
var binaryFormats = []struct {
	signature    *regexp.Regexp
	name, advice string
}{
	{regexp.MustCompile(`(?s)^.{257}ustar *\x00`), "a tar archive", "unpack it with tar -xf, and name the file within"},
	{regexp.MustCompile(`^\x1f\x8b`), "compressed with gzip", unpack},
	{regexp.MustCompile(`^BZh[1-9]1AY&SY`), "compressed with bzip2", unpack},
	{regexp.MustCompile(`^\xfd7zXZ`), "compressed with xz", unpack},
	{regexp.MustCompile(`^\x28\xb5\x2f\xfd`), "compressed with zstd", unpack},
	{regexp.MustCompile(`^7z\xbc\xaf\x27\x1c`), "compressed with 7-Zip", unpack},
	{regexp.MustCompile(`(?s)^PK\x03\x04.{26}[^\x00]*?\.npy`), "a NumPy .npz file", "read it as a matrix"},
	{regexp.MustCompile(`^PK\x03\x04`), "a compressed file or a workbook", "unpack it, or " + toCSV},
	{regexp.MustCompile(`^\xd0\xcf\x11\xe0`), "an Excel workbook or another Office file", toCSV},
	{regexp.MustCompile(`^\x93NUMPY`), "a NumPy .npy file", "read it as a matrix"},
	{regexp.MustCompile(`^MATLAB 7\.3 MAT-file`), "a MATLAB .mat file of version 7.3", fromHDF5},
	{regexp.MustCompile(`^MATLAB \d\.\d MAT-file`), "a MATLAB .mat file", fromMAT},
	// Version 4 has no mark. It begins with five integers, the type, rows, columns, complexity and length of the name.
	{regexp.MustCompile(`(?s)^[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]\w*\x00`), "a MATLAB .mat file of version 4", fromMAT},
	{regexp.MustCompile(`^Octave-1-[LB]`), "a binary file of Octave", "save it with save -text"},
	{regexp.MustCompile(`^\x89HDF\r\n`), "an HDF5 file", fromHDF5},
	{regexp.MustCompile(`^(RDX\d\n)?X\n\x00{3}[\x02\x03]`), "a data file of R", "save it with write.csv"},
	{regexp.MustCompile(`^\x89PNG`), "a PNG picture", "read it as pixels"},
	{regexp.MustCompile(`(?s)^BM.{4}\x00{4}`), "a BMP picture", toPNG},
	{regexp.MustCompile(`^\xff\xd8\xff`), "a JPEG picture", toPNG},
	{regexp.MustCompile(`^GIF8[79]a`), "a GIF picture", toPNG},
	{regexp.MustCompile(`^(II\*\x00|MM\x00\*)`), "a TIFF picture", toPNG},
	{regexp.MustCompile(`(?s)^RIFF.{4}WEBP`), "a WebP picture", toPNG},
}

// refuseBinaryFormat names the format of a file that begins so, if it is a known one that is not text.
func refuseBinaryFormat(head []byte) error {
	characters := make([]rune, len(head))
	for i, b := range head {
		characters[i] = rune(b)
	}

	start := string(characters)
	for _, format := range binaryFormats {
		if format.signature.MatchString(start) {
			return fmt.Errorf("this is %s, not text; %s", format.name, format.advice)
		}
	}
	return nil
}
