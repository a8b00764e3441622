package lines

import (
	"cmp"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/trait"
)

// Query is a line that asks for some channels, and the form of its reply.
type Query struct {
	// Text is empty for the lines that a board streams.
	Text   string
	Layout Layout
	// Channels are indices, each with its Want.
	Channels []int
	Wants    []Want
}

// Parser returns a new parser for the reply.
func (q *Query) Parser() *Parser { return NewParser(q.Layout, q.Wants...) }

// Spare reports whether the loop can do without all of the query's channels.
func (q *Query) Spare() bool {
	return !slices.ContainsFunc(q.Wants, func(w Want) bool { return !w.Spare })
}

// Readings returns the queries for the rig's measured channels. Those with the
// same query share its reply.
func Readings(rig *config.Rig) (queries []*Query) {
	p := rig.Device.Protocol
	for i, out := range rig.Measured() {
		layout := Layout{Prefix: p.Prefix, Separator: p.Separator, Labels: p.Labels}
		if out.Query != "" && out.Query != p.Read {
			layout.Prefix, layout.Exact = "", p.Labels
		}
		q := queryFor(&queries, cmp.Or(out.Query, p.Read), layout)
		want := Want{Label: cmp.Or(out.Label, out.Name), Unit: out.Unit, Place: len(q.Wants), Spare: i >= len(rig.Outputs)}
		if !p.Labels && i < len(p.Fields) {
			want.Place = p.Fields[i]
		}
		q.Channels, q.Wants = append(q.Channels, i), append(q.Wants, want)
	}
	return queries
}

// ReadBacks returns the queries for those of the rig's inputs that have one.
func ReadBacks(rig *config.Rig) (queries []*Query) {
	p := rig.Device.Protocol
	for i, in := range rig.Inputs {
		if text := cmp.Or(in.Query, p.ReadBack); text != "" {
			q := queryFor(&queries, text, Layout{Separator: p.Separator, Labels: true, Exact: true})
			q.Channels = append(q.Channels, i)
			q.Wants = append(q.Wants, Want{Label: cmp.Or(in.Label, in.Name), Unit: in.Unit, Place: len(q.Wants), Words: Words(in)})
		}
	}
	return queries
}

func queryFor(queries *[]*Query, text string, layout Layout) *Query {
	if i := slices.IndexFunc(*queries, func(q *Query) bool { return q.Text == text }); i >= 0 {
		return (*queries)[i]
	}
	*queries = append(*queries, &Query{Text: text, Layout: layout})
	return (*queries)[len(*queries)-1]
}

// Streams reports whether some of the rig's readings come unasked.
func Streams(rig *config.Rig) bool {
	return trait.Of(rig.Device.Backend).Speech == trait.Lines && slices.ContainsFunc(Readings(rig), func(q *Query) bool { return q.Text == "" })
}
