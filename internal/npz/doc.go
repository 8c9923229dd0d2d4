// Package npz reads NumPy's .npy format, and reads and writes its .npz format, a zip file of .npy members.
//
// The library codeberg.org/sbinet/npyio does not serve here, where files come from users and checkpoints from runs that
// were killed. Its version 0.14.0 was tried:
//
//   - It stops before the end of a member, so the checksum is never compared: an array with changed bytes is read with
//     no error.
//   - It allocates on the header's word, 800 MB for a file of under 100 bytes that claims 10⁸ numbers.
//   - It panics on a header with no line end, and refuses version 3 of the format.
//   - Its writer always deflates, which saves 4% on random doubles and is far slower than storing them, and takes the
//     shape from the Go type, so a flat slice cannot be written as an array of three axes.
//
// The checks that would have to go around it are most of this package. The zip format is left to [archive/zip].
package npz
