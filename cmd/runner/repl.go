package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/peterh/liner"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/sepalfem/sepal/scripting"
)

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return &cobra.Command{
			Use:   "repl",
			Short: "Type Lua at a prompt, with the module loaded as sp",
			Long: `Type Lua at a prompt, with the module loaded as sp. The values of expressions are printed.

help lists the functions, and help(sp.eigen) describes one.
Tab completes a name, Ctrl-C stops what is running, and Ctrl-D leaves.`,
			Args: cobra.NoArgs,
			RunE: func(*cobra.Command, []string) error { return runREPL() },
		}
	})
}

func runREPL() error {
	screen := newConsole(os.Stderr)
	defer screen.close()
	stdout, stderr := screen.share(os.Stdout), screen.share(os.Stderr)
	interpreter := scripting.NewInterpreter(scripting.Config{
		Stdout: stdout, Stderr: stderr, Plugins: pluginConfig(), OnProgress: screen.progress,
		OnWarning: func(w scripting.Warning) { fmt.Fprintln(stderr, w) },
		OnReport:  func(r scripting.Report) { fmt.Fprint(stdout, r) },
	})
	defer interpreter.Close()

	if term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) {
		t := openTerminal(interpreter, screen)
		defer t.close()
		fmt.Fprintf(stdout, "Sepal %s. The module is sp; try help(sp.eigen). Tab completes, Ctrl-C interrupts, Ctrl-D leaves.\n", currentVersion())
		_, err := converse(context.Background(), t.read, t.eval, stderr)
		return err
	}

	ctx, release := watch(0, screen)
	defer release()
	input := bufio.NewReader(os.Stdin)
	read := func(bool) (string, error) {
		line, err := input.ReadString('\n')
		if line != "" {
			err = nil
		}
		return strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n"), err
	}
	flawed, err := converse(ctx, read, interpreter.Eval, stderr)
	switch {
	case err != nil:
		return err
	case stdout.err != nil:
		return failed(stdout.err)
	case flawed:
		return &exitError{status: statusFailed}
	}
	return nil
}

// converse reads and runs statements until the input ends, ctx is cancelled or os.exit is called.
// It prints their errors, and reports whether there were any.
func converse(ctx context.Context, read func(continued bool) (string, error), eval func(context.Context, string) error, stderr io.Writer) (flawed bool, err error) {
	var source string
	var unfinished error
	for {
		line, err := read(source != "")
		switch {
		case ctx.Err() != nil:
			return flawed, failure(ctx, ctx.Err())
		case errors.Is(err, liner.ErrPromptAborted):
			source = ""
			continue
		case err == io.EOF && source != "":
			fmt.Fprintln(stderr, unfinished)
			return true, nil
		case err == io.EOF:
			return flawed, nil
		case err != nil:
			return flawed, failed(err)
		}
		source += line + "\n"
		if err = eval(ctx, source); errors.Is(err, scripting.ErrIncomplete) {
			unfinished = err
			continue
		}
		source = ""
		if exit, ok := errors.AsType[*scripting.ExitError](err); ok {
			return flawed, &exitError{status: exit.Status}
		}
		if ctx.Err() != nil {
			return flawed, failure(ctx, ctx.Err())
		}
		if err != nil {
			flawed = true
			fmt.Fprintln(stderr, err)
		}
	}
}
