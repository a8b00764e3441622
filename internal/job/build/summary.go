package build

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
)

// Summary is the result of a build. Its maps are keyed by the outputs' names.
type Summary struct {
	Runs int `json:"runs"`
	// Samples counts the rows of all runs together, less gaps.
	Samples int `json:"samples"`
	// Experiments counts the different excitations among the runs.
	Experiments          int  `json:"experiments"`
	PersistentlyExciting bool `json:"persistently_exciting"`

	Past int `json:"past"`
	// Horizon is the number of samples that are planned, and Ahead that at which errors are taken.
	Horizon     int                 `json:"horizon"`
	Ahead       int                 `json:"ahead"`
	Regularizer control.Regularizer `json:"regularizer"`
	LambdaY     float64             `json:"lambda_y,omitempty"`
	LambdaG     float64             `json:"lambda_g,omitempty"`

	Noise        map[string]float64 `json:"noise"`
	Scatter      map[string]float64 `json:"scatter,omitempty"`
	HeldOut      map[string]Errors  `json:"held_out,omitempty"`
	Validation   map[string]Errors  `json:"validation,omitempty"`
	MoreRunsHelp bool               `json:"more_runs_help"`
	// Margins is nil if they cannot be told, and Tuning unless the loop is tuned for them.
	Margins *Margins `json:"margins,omitempty"`
	Tuning  *Tuning  `json:"tuning,omitempty"`
	// Scheduled says that the model is curved, and tuned at several operating points.
	Scheduled bool `json:"scheduled"`
	// Previous is the number under which the model that was replaced is kept.
	Previous   int         `json:"previous_model,omitempty"`
	Comparison *Comparison `json:"comparison,omitempty"`
	warn.Report

	Model string `json:"model"`
	Page  string `json:"page"`

	of *built
}

// Errors compares the model's error, some samples ahead, with that of holding the last reading.
type Errors struct {
	RMSE     float64 `json:"rmse"`
	HoldRMSE float64 `json:"hold_rmse"`
}

func (b *built) summary() *Summary {
	m, d, names := b.model, b.diagnosis, b.rig.OutputNames()
	return &Summary{
		Runs: len(b.runs), Samples: d.Samples, Experiments: len(d.Experiments),
		PersistentlyExciting: d.Excitation.Persistent(),
		Past:                 m.Past, Horizon: b.horizon, Ahead: m.Horizon,
		Regularizer: m.Regularizer, LambdaY: m.LambdaY, LambdaG: m.LambdaG,
		Noise: byName(names, d.Noise), Scatter: byName(names, d.Scatter),
		HeldOut: byName(names, errorsOf(d.HeldOut)), Validation: byName(names, errorsOf(b.validation)),
		MoreRunsHelp: d.MoreRunsHelp, Report: warn.NewReport(b.warnings...),
		Margins: b.margins(), Tuning: b.tuning(), Scheduled: m.Smoothed != nil && m.Smoothed.Schedule != nil,
		Comparison: b.comparison, of: b,
	}
}

func byName[V float64 | Errors](names []string, values []V) map[string]V {
	named := make(map[string]V, len(values))
	for i, v := range values {
		named[names[i]] = v
	}
	return named
}

func errorsOf(v *control.Validation) (all []Errors) {
	if v != nil {
		for i, rmse := range v.RMSE {
			all = append(all, Errors{rmse, v.HoldRMSE[i]})
		}
	}
	return all
}

func (s *Summary) String() string {
	var text strings.Builder
	asked := s.of.rig.Control
	fmt.Fprintf(&text, "Built from %s with %s, %d samples in all.\n", spell.Count(s.Runs, "run"), spell.Count(s.Experiments, "excitation"), s.Samples)
	if s.of.diagnosis.Settings.Robust != nil {
		fmt.Fprintf(&text, "horizon = %d%s\n", s.Horizon, chosen(asked.AutoHorizon))
	} else {
		fmt.Fprintf(&text, "past = %d%s, horizon = %d, regularizer = %q\n", s.Past, chosen(asked.Past == 0), s.Horizon, s.Regularizer)
	}
	if s.Scheduled {
		fmt.Fprintf(&text, "The plant is curved, so the controller is scheduled over %s.\n", spell.Count(len(s.of.model.Smoothed.Points()), "operating point"))
	}
	if s.Regularizer == control.Ridge {
		fmt.Fprintf(&text, "lambda_y = %.3g%s, lambda_g = %.3g%s\n", s.LambdaY, chosen(asked.LambdaY == 0), s.LambdaG, chosen(asked.LambdaG == 0))
	}

	text.WriteString("\n")
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "output\tnoise\theld-out error")
	if len(s.Validation) > 0 {
		fmt.Fprintf(table, "\terror on %s", s.of.validation.Name)
	}
	for _, out := range s.of.rig.Outputs {
		fmt.Fprintf(table, "\n%s\t%s", out.Name, withUnit(s.Noise[out.Name], out.Unit))
		if e, ok := s.HeldOut[out.Name]; ok {
			fmt.Fprintf(table, "\t%v", e)
		} else {
			fmt.Fprint(table, "\ttoo little data")
		}
		if e, ok := s.Validation[out.Name]; ok {
			fmt.Fprintf(table, "\t%v", e)
		}
	}
	_ = table.Flush() // a strings.Builder cannot fail
	fmt.Fprintf(&text, "\nErrors are RMS, %s ahead; in brackets, that of holding the last value.\n", spell.Count(s.Ahead, "sample"))
	s.writeTuning(&text)
	s.writeMargins(&text)
	fmt.Fprintln(&text, advice(s.MoreRunsHelp))
	s.writeComparison(&text)
	fmt.Fprintf(&text, "\nModel: %s\nPage:  %s", s.Model, s.Page)
	if s.Previous > 0 {
		fmt.Fprintf(&text, "\nThe previous model is kept as number %d.", s.Previous)
	}
	return text.String()
}

func (e Errors) String() string { return fmt.Sprintf("%.3g (%.3g)", e.RMSE, e.HoldRMSE) }

func advice(moreRunsHelp bool) string {
	if moreRunsHelp {
		return "More runs are likely to improve the model."
	}
	return "More runs of the same kind would add little."
}

func chosen(fromData bool) string {
	if fromData {
		return " (chosen from the data)"
	}
	return ""
}
