package api

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// describer states what a program outside the module may rely on.
type describer struct {
	// moved gives the promised name of a type that now stands behind an alias.
	moved map[*types.TypeName]string
	facts []string
}

// describe returns the sorted facts about the packages' exported names. The
// promised facts only tell by which of its names a type was released.
func describe(packages []*types.Package, promised []string) []string {
	released := map[string]bool{}
	for _, fact := range promised {
		released[subject(fact)] = true
	}
	var objects []types.Object
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				objects = append(objects, object)
			}
		}
	}
	d := describer{moved: map[*types.TypeName]string{}}
	for _, object := range objects {
		alias, isType := object.(*types.TypeName)
		target, isNamed := types.Unalias(object.Type()).(*types.Named)
		if isType && isNamed && released[fullName(alias)] && !released[fullName(target.Obj())] {
			d.moved[target.Obj()] = fullName(alias)
		}
	}
	for _, object := range objects {
		d.object(object)
	}
	slices.Sort(d.facts)
	return slices.Compact(d.facts)
}

// subject returns the name that a fact is about.
func subject(fact string) string {
	name, _, _ := strings.Cut(fact, " ")
	return name
}

func fullName(object types.Object) string {
	if object.Pkg() == nil {
		return object.Name()
	}
	return strings.TrimPrefix(object.Pkg().Path(), module+"/") + "." + object.Name()
}

func (d *describer) state(words ...string) { d.facts = append(d.facts, strings.Join(words, " ")) }

func (d *describer) object(object types.Object) {
	name, t := fullName(object), object.Type()
	switch object := object.(type) {
	case *types.Const:
		d.state(name, "const", d.spell(t), "=", object.Val().ExactString())
	case *types.Var:
		d.state(name, "var", d.spell(t))
	case *types.Func:
		d.state(name, d.spell(t))
	case *types.TypeName:
		d.namedType(name, types.Unalias(t))
	}
}

func (d *describer) namedType(name string, t types.Type) {
	kind := "type"
	if named, ok := t.(*types.Named); ok {
		kind += d.typeParams(named.TypeParams())
	}
	if _, ok := t.Underlying().(*types.Struct); ok {
		d.state(name, kind, "struct")
		d.fields(name, t)
	} else {
		// An interface is spelled with all its methods, so one more changes the fact.
		d.state(name, kind, d.spell(t.Underlying()))
	}
	if types.Comparable(t) {
		d.state(name, "comparable")
	}
	// A value's method is also its pointer's, so a receiver may lose its star but not gain one.
	for receiver, t := range map[string]types.Type{"method": t, "pointer method": types.NewPointer(t)} {
		for method := range types.NewMethodSet(t).Methods() {
			if method.Obj().Exported() {
				d.state(name+"."+method.Obj().Name(), receiver, d.spell(method.Type()))
			}
		}
	}
}

// fields states which fields can be selected, and which of them can be named in a
// literal. One that moves into an embedded struct no longer can.
func (d *describer) fields(name string, t types.Type) {
	for _, candidate := range fieldNames(t, map[types.Type]bool{}) {
		found, path, _ := types.LookupFieldOrMethod(t, true, nil, candidate)
		if field, ok := found.(*types.Var); ok {
			d.state(name+"."+candidate, "field", d.spell(field.Type()))
			if len(path) == 1 {
				d.state(name+"."+candidate, "in literals")
			}
		}
	}
}

// fieldNames returns the exported fields of a struct and of all that it embeds.
func fieldNames(t types.Type, seen map[types.Type]bool) (names []string) {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	s, ok := t.Underlying().(*types.Struct)
	if !ok || seen[s] {
		return nil
	}
	seen[s] = true
	for field := range s.Fields() {
		if field.Exported() {
			names = append(names, field.Name())
		}
		if field.Embedded() {
			names = append(names, fieldNames(field.Type(), seen)...)
		}
	}
	return names
}

// spell writes a type without what a caller cannot notice: aliases, and the names of parameters.
func (d *describer) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		name, ok := d.moved[t.Obj()]
		if !ok {
			name = fullName(t.Obj())
		}
		for argument := range t.TypeArgs().Types() {
			name += "[" + d.spell(argument) + "]"
		}
		return name
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // byte is uint8
	case *types.TypeParam:
		return fmt.Sprint("$", t.Index())
	case *types.Pointer:
		return "*" + d.spell(t.Elem())
	case *types.Slice:
		return "[]" + d.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), d.spell(t.Elem()))
	case *types.Map:
		return "map[" + d.spell(t.Key()) + "]" + d.spell(t.Elem())
	case *types.Signature:
		return "func" + d.signature(t)
	case *types.Interface:
		if !t.IsMethodSet() {
			return t.String()
		}
		var methods []string
		for method := range t.Methods() {
			methods = append(methods, method.Name()+d.signature(method.Signature()))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	default:
		return t.String()
	}
}

func (d *describer) signature(s *types.Signature) string {
	params, results := d.spellEach(s.Params()), d.spellEach(s.Results())
	if last := len(params) - 1; s.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text := d.typeParams(s.TypeParams()) + "(" + strings.Join(params, ", ") + ")"
	switch len(results) {
	case 0:
		return text
	case 1:
		return text + " " + results[0]
	}
	return text + " (" + strings.Join(results, ", ") + ")"
}

func (d *describer) spellEach(tuple *types.Tuple) (list []string) {
	for v := range tuple.Variables() {
		list = append(list, d.spell(v.Type()))
	}
	return list
}

func (d *describer) typeParams(list *types.TypeParamList) (text string) {
	for param := range list.TypeParams() {
		text += "[" + d.spell(param.Constraint()) + "]"
	}
	return text
}
