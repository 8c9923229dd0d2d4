package sweep

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/internal/atomicfile"
)

// ownColumns end every row. The failure's is not called "error", since scripts report their error estimates so.
var ownColumns = []string{"status", "warnings", "message"}

// A row is a point of results.json.
type row struct {
	Params   map[string]any  `json:"params"`
	Status   string          `json:"status"`
	Report   json.RawMessage `json:"report"`
	Warnings []string        `json:"warnings"`
	Message  string          `json:"message"`
	Log      string          `json:"log,omitempty"`

	cells []Cell
}

// gather writes the tables, in the order of the grid.
func (t *study) gather() (*Summary, error) {
	var summary Summary
	rows := make([]row, len(t.points))
	for i, p := range t.points {
		r := row{Params: map[string]any{}, Report: json.RawMessage("{}"), Warnings: []string{}}
		for j, value := range t.Grid.at(i) {
			if r.Params[t.Grid[j].Name] = value; decimal.MatchString(value) && json.Valid([]byte(value)) {
				r.Params[t.Grid[j].Name] = json.Number(value)
			}
		}
		outcome := t.outcomes[p.Key]
		switch {
		case outcome == nil && t.queued[p.Key]:
			r.Status, summary.Queued = "queued", summary.Queued+1
		case outcome == nil:
			r.Status, summary.Missing = "missing", summary.Missing+1
		case outcome.failed():
			r.Status, summary.Failed = "failed", summary.Failed+1
		default:
			r.Status, summary.Done = "ok", summary.Done+1
			summary.Warned += min(1, len(outcome.Warnings))
		}
		if outcome != nil {
			r.cells, r.Message, r.Warnings = outcome.Cells, outcome.Message, append(r.Warnings, outcome.Warnings...)
			if outcome.Report != nil {
				r.Report = outcome.Report
			}
			if log := t.launcher.Store.path(p, logSuffix); exists(log) {
				log, _ = filepath.Rel(t.Folder, log) // the store is within the folder
				r.Log = filepath.ToSlash(log)
			}
		}
		rows[i] = r
	}
	err := writeJSON(filepath.Join(t.Folder, jsonName), struct {
		Version int    `json:"version"`
		Script  string `json:"script"`
		Points  []row  `json:"points"`
	}{formatVersion, t.Script, rows})
	if err == nil {
		err = atomicfile.Write(filepath.Join(t.Folder, csvName), func(w io.Writer) error { return writeCSV(w, t.Grid, rows) })
	}
	if err != nil {
		return nil, err
	}
	return &summary, nil
}

func writeCSV(w io.Writer, grid Grid, rows []row) error {
	reported := reportedColumns(rows)
	place := map[string]int{}
	for j, name := range reported {
		place[name] = len(grid) + j
	}
	table := csv.NewWriter(w)
	write := func(fields []string) {
		for j, field := range fields {
			fields[j] = inert(field)
		}
		_ = table.Write(fields) // Error reports it.
	}
	write(header(grid, reported))
	for i, r := range rows {
		fields := append(grid.at(i), make([]string, len(reported))...)
		for _, cell := range r.cells {
			fields[place[cell.Column]] = cell.Text
		}
		write(append(fields, r.Status, strings.Join(r.Warnings, " | "), r.Message))
	}
	table.Flush()
	return table.Error()
}

// reportedColumns lists the columns in the order first seen, but keeps those of one list or table together.
func reportedColumns(rows []row) []string {
	var groups [][]string
	groupOf, seen := map[string]int{}, map[string]bool{}
	for _, r := range rows {
		for _, cell := range r.cells {
			if seen[cell.Column] {
				continue
			}
			seen[cell.Column] = true
			root := cell.Column[:strings.IndexAny(cell.Column+".", ".[")]
			if _, ok := groupOf[root]; !ok {
				groupOf[root], groups = len(groups), append(groups, nil)
			}
			groups[groupOf[root]] = append(groups[groupOf[root]], cell.Column)
		}
	}
	return slices.Concat(groups...)
}

// header makes the names distinct: one that is taken gains "param." or "report." until it is free.
func header(grid Grid, reported []string) []string {
	var names []string
	for _, axis := range grid {
		names = append(names, axis.Name)
	}
	names = append(names, reported...)
	taken := map[string]bool{}
	for _, name := range ownColumns {
		taken[name] = true
	}
	for j := range names {
		prefix := "report."
		if j < len(grid) {
			prefix = "param."
		}
		for taken[names[j]] {
			names[j] = prefix + names[j]
		}
		taken[names[j]] = true
	}
	return append(names, ownColumns...)
}

// inert puts an apostrophe before what a spreadsheet would take for a formula. A number stays a number, and so does −∞.
func inert(field string) string {
	start := strings.TrimLeft(field, " \t\r\n")
	if start != "" && strings.IndexByte("=+-@", start[0]) >= 0 && !decimal.MatchString(start) && start != "-Inf" {
		return "'" + field
	}
	return field
}
