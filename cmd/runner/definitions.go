package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/sepalfem/sepal/internal/atomicfile"
	"github.com/sepalfem/sepal/internal/manual"
)

const (
	definitionsFile = "sepal.d.lua"
	// definitionsMark opens the definitions of every version, and so tells them from a file of the user's own.
	definitionsMark = "---@meta sepal"
)

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return &cobra.Command{
			Use:   "definitions [FOLDER]",
			Short: "Write the module's definitions, for completion and help in editors",
			Long: `Write ` + definitionsFile + ` to FOLDER (default: the working folder).

The Lua language server (LuaLS) reads it from there when an editor opens the
folder. Earlier definitions are replaced; any other file of that name is kept.`,
			Args: cobra.MaximumNArgs(1),
			RunE: func(command *cobra.Command, args []string) error {
				folder := "."
				if len(args) == 1 {
					folder = args[0]
				}
				return failed(writeDefinitions(filepath.Join(folder, definitionsFile), command.OutOrStdout()))
			},
		}
	})
}

func writeDefinitions(path string, out io.Writer) error {
	if present, err := os.ReadFile(path); err == nil && !bytes.HasPrefix(present, []byte(definitionsMark)) {
		return fmt.Errorf("%s is there and does not hold Sepal's definitions; move it, or name another folder", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	err := atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, manual.Definitions)
		return err
	})
	if err != nil {
		return err
	}

	_, err = fmt.Fprintf(out, "wrote %s\n", path)
	return err
}
