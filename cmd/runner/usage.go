package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sepalfem/sepal/internal/suggest"
)

// explainFlag adds the nearest flag to the error for an unknown one.
func explainFlag(command *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var valid []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { valid = append(valid, "--"+flag.Name) })
	return suggest.Unknown("flag", "--"+unknown.GetSpecifiedName(), valid)
}

// checkScriptArgument refuses a first argument that was not meant as a script:
// a parameter, or a bare word that names no file.
func checkScriptArgument(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("no script given; the usage is: runner SCRIPT.lua [name=value ...]")
	}
	if _, err := os.Stat(args[0]); err == nil {
		return nil
	}
	if strings.Contains(args[0], "=") && !strings.HasSuffix(args[0], ".lua") {
		return fmt.Errorf("the script must come before the parameter %q", args[0])
	}
	if strings.ContainsAny(args[0], `./\`) {
		return nil
	}
	var valid []string
	for _, command := range root.Commands() {
		valid = append(valid, command.Name())
	}
	return suggest.Unknown("command or script", args[0], valid)
}

// withoutPlainWords returns the words after the script that are meant as parameters. Those from the index dash on stood
// after --, where any word is welcome, and only a name=value is a parameter. A dash of -1 means that there was no --.
func withoutPlainWords(args []string, dash int) (params []string) {
	for i, word := range args {
		isParam := strings.Index(word, "=") > 0 && word[0] != '-'
		if i > 0 && (dash < 0 || i < dash || isParam) {
			params = append(params, word)
		}
	}
	return params
}

// parseParams reads name=value arguments. The value is all that follows the first "=".
func parseParams(args []string) (map[string]string, error) {
	params := map[string]string{}
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || name == "" {
			return nil, fmt.Errorf("%q is not a parameter: write name=value, with no spaces around the =; any other word goes after --", arg)
		}
		if _, repeated := params[name]; repeated {
			return nil, fmt.Errorf("the parameter %q is given twice", name)
		}
		params[name] = value
	}
	return params, nil
}
