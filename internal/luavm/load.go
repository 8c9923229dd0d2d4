package luavm

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

const maxSource = 64 << 20 // bytes in a chunk

// Load compiles source, which may be UTF-16 and may open with a byte-order mark or
// a #! line. The name appears in messages. A failure is an *Error.
func Load(L *lua.LState, source []byte, name string) (*lua.LFunction, error) {
	if len(source) > maxSource {
		return nil, newError("", fmt.Sprintf("%s is over %d MiB: keep data in a file of its own", name, maxSource>>20), nil)
	}
	source, err := decodeSource(source)
	if err != nil {
		return nil, newError(name+":1: ", err.Error(), nil)
	}
	if bytes.HasPrefix(source, []byte("#")) {
		source = append([]byte("-- "), source...)
	}
	chunk, err := parse.Parse(bytes.NewReader(source), name)
	if err != nil {
		return nil, syntaxError(err, source, name)
	}
	proto, err := compile(chunk, name)
	if err != nil {
		return nil, err
	}
	return L.NewFunctionFromProto(proto), nil
}

// LoadFile compiles the file at path, and names it by that path.
func LoadFile(L *lua.LState, path string) (*lua.LFunction, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, newError("", fmt.Sprintf("cannot open %s: %v", path, reason(err)), err)
	}
	defer file.Close()
	return loadStream(L, file, path)
}

func loadStream(L *lua.LState, r io.Reader, name string) (*lua.LFunction, error) {
	source, err := io.ReadAll(io.LimitReader(r, maxSource+1))
	if err != nil {
		return nil, newError("", fmt.Sprintf("cannot read %s: %v", name, reason(err)), err)
	}
	return Load(L, source, name)
}

// reason strips the operation and the path from a file error.
func reason(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}

func syntaxError(err error, source []byte, name string) *Error {
	syntax, ok := errors.AsType[*parse.Error](err)
	if !ok {
		return newError(name+":1: ", err.Error(), nil)
	}
	line, near := syntax.Pos.Line, syntax.Token
	atEnd := line == parse.EOF
	if atEnd {
		line, near = 1+bytes.Count(bytes.TrimRight(source, "\n"), []byte("\n")), "<eof>"
	}
	near, _, _ = strings.Cut(near, "\n")
	message := fmt.Sprintf("%s near '%.40s'", strings.TrimSpace(syntax.Message), near)
	e := newError(fmt.Sprintf("%s:%d: ", name, line), message+syntaxAdvice(source, syntax.Pos.Line, syntax.Pos.Column), nil)
	e.Incomplete = atEnd
	return e
}

// isStringChunk reports whether name is that of code which came from no file.
func isStringChunk(name string) bool { return strings.HasPrefix(name, `[string "`) }
