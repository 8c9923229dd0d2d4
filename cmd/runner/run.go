package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/sepalfem/sepal/scripting"
)

// maxThreads keeps a slip of the finger from exhausting the system's threads.
const maxThreads = 4096

type runFlags struct {
	json, quiet bool
	threads     int
	timeout     time.Duration
}

func newRunCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use:   "runner SCRIPT.lua [name=value ...]",
		Short: "Run a Sepal script",
		Long: `Run a Lua script with Sepal, the low-rank tensor eigensolver.

Each name=value sets what the script asks for with sp.param(name, default).
Other words go after --, and the script finds them all in the table arg.
Results go to standard output; progress and warnings go to standard error.

Exit status: 0 done, 1 an error in the script or its input, 2 wrong usage,
124 timed out, 128 plus the number of an interrupting signal.`,
		Example: `  runner scripts/plate.lua
  runner scripts/plate.lua cells=100 --json --timeout 10m`,
		Args: checkScriptArgument,
		RunE: func(command *cobra.Command, args []string) error {
			params, err := parseParams(withoutPlainWords(args, command.ArgsLenAtDash()))
			if err != nil {
				return err
			}
			return runScript(args[0], args[1:], params, flags)
		},
	}
	set := command.Flags()
	set.BoolVar(&flags.json, "json", false, "write what the script reports as one JSON object; print goes to standard error")
	set.BoolVarP(&flags.quiet, "quiet", "q", false, "show no progress (warnings and errors remain)")
	set.IntVar(&flags.threads, "threads", 0, "use at most `N` cores (default: all)")
	set.DurationVar(&flags.timeout, "timeout", 0, "stop after this long, such as 90s, 10m or 2h (default: never)")
	return command
}

func runScript(path string, args []string, params map[string]string, flags runFlags) error {
	if flags.threads < 0 || flags.threads > maxThreads {
		return fmt.Errorf("--threads must be from 1 to %d (or 0 for all cores), not %d", maxThreads, flags.threads)
	}
	if flags.timeout < 0 {
		return fmt.Errorf("--timeout must not be negative: %v", flags.timeout)
	}
	if flags.threads > 0 {
		runtime.GOMAXPROCS(flags.threads)
		if err := os.Setenv("GOMAXPROCS", strconv.Itoa(flags.threads)); err != nil { // for the plugins' processes
			return failed(err)
		}
	}

	screen := newConsole(os.Stderr)
	defer screen.close()
	ctx, release := watch(flags.timeout, screen)
	defer release()

	stdout, stderr := screen.share(os.Stdout), screen.share(os.Stderr)
	config := scripting.Config{
		Params: params, Args: args, Stdin: os.Stdin, Stdout: stdout, Stderr: stderr, Plugins: pluginConfig(),
		OnWarning: func(w scripting.Warning) { fmt.Fprintln(stderr, w) },
	}
	if flags.json {
		config.Stdout = stderr
	} else {
		config.OnReport = func(r scripting.Report) { fmt.Fprint(stdout, r) }
	}
	if !flags.quiet {
		config.OnProgress = screen.progress
	}

	report, err := scripting.RunFile(ctx, path, config)
	if err != nil {
		return failure(ctx, err)
	}
	if flags.json {
		encoder := json.NewEncoder(stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(report)
	}
	if err = cmp.Or(err, stdout.err); err != nil {
		return &exitError{statusFailed, fmt.Errorf("runner: the results were not written: %w", err)}
	}
	return nil
}

// failure gives a script's error its exit status.
func failure(ctx context.Context, err error) error {
	if stop, ok := errors.AsType[*exitError](context.Cause(ctx)); ok {
		return stop
	}
	if exit, ok := errors.AsType[*scripting.ExitError](err); ok {
		return &exitError{status: exit.Status}
	}
	if _, ok := errors.AsType[*scripting.ParamError](err); ok {
		return &exitError{statusUsage, err}
	}
	return &exitError{statusFailed, err}
}
