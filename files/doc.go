// Package files reads users' matrices, tables and pictures, and writes results.
//
// [ReadMatrix] reads Matrix Market, CSV, Octave, NumPy and SciPy files, [ReadTable] reads CSV under a line of headings,
// and [ReadGrid] reads the values of a picture. A file's format is told from its contents, also through gzip and bzip2.
// Text is read as people and spreadsheets save it. What could be read in two ways is an error that names the option of
// [ReadOptions] to settle it.
//
// A fault in a text reads "path:line: cause", and memory is taken as data arrives, never on a header's word.
//
// docs/inputs.md describes the formats.
package files
