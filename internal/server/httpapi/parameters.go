package httpapi

import (
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// A parameter takes its value from a request's query.
type parameter func(text string) error

// parameters are those that a resource has, by name.
type parameters map[string]parameter

// bind gives each parameter of the query its value. A misspelt one is refused, since
// leaving it out would change the answer. A name may have - for _, as the flags have.
func (p parameters) bind(r *http.Request) error {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return invalid("the query is malformed (%v); percent-encode its values", err)
	}
	delete(query, "session")
	for _, name := range slices.Sorted(maps.Keys(query)) {
		set, ok := p[strings.ReplaceAll(name, "-", "_")]
		if !ok {
			return invalid("there is no parameter %.40q here; there are: %s", name, strings.Join(slices.Sorted(maps.Keys(p)), ", "))
		}
		for _, text := range query[name] {
			if err := set(text); err != nil {
				return invalid("%s must be %v, not %.40q", name, err, text)
			}
		}
	}
	return nil
}

// An expectation is the error of a parameter: what its value must be.
type expectation string

func (e expectation) Error() string { return string(e) }

func parseText(text string) (string, error) { return text, nil }

func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, expectation("a number")
	}
	return number, nil
}

func parseCount[T uint32 | uint64 | int](text string) (T, error) {
	count, err := strconv.ParseUint(text, 10, 63)
	if err != nil || uint64(T(count)) != count {
		return 0, expectation("a whole number")
	}
	return T(count), nil
}

// parseSwitch takes a parameter with no value for true.
func parseSwitch(text string) (bool, error) {
	on, err := strconv.ParseBool(text)
	if err != nil && text != "" {
		return false, expectation("true or false")
	}
	return on || text == "", nil
}

// into returns a parameter that is parsed and stored.
func into[T any](to *T, parse func(string) (T, error)) parameter {
	return func(text string) (err error) {
		*to, err = parse(text)
		return err
	}
}

// each returns a parameter that is a list with commas between, and may be repeated.
func each(add parameter) parameter {
	return func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			if err := add(item); err != nil {
				return err
			}
		}
		return nil
	}
}

func words(to *[]string) parameter {
	return each(func(word string) error {
		*to = append(*to, word)
		return nil
	})
}

// fieldsOf returns a parameter for each plain field of a message, other than its session.
func fieldsOf(message proto.Message) parameters {
	m, all := message.ProtoReflect(), parameters{}
	for i := range m.Descriptor().Fields().Len() {
		field := m.Descriptor().Fields().Get(i)
		if field.Message() != nil || field.Name() == "session" {
			continue
		}
		set := func(text string) error {
			value, err := valueOf(field, text)
			switch {
			case err != nil:
			case field.IsList():
				m.Mutable(field).List().Append(value)
			default:
				m.Set(field, value)
			}
			return err
		}
		if field.IsList() {
			set = each(set)
		}
		all[string(field.Name())] = set
	}
	return all
}

func valueOf(field protoreflect.FieldDescriptor, text string) (protoreflect.Value, error) {
	switch field.Kind() {
	case protoreflect.StringKind:
		return protoreflect.ValueOfString(strings.ToValidUTF8(text, "\uFFFD")), nil
	case protoreflect.DoubleKind:
		return boxed(parseNumber(text))
	case protoreflect.Uint32Kind:
		return boxed(parseCount[uint32](text))
	case protoreflect.BoolKind:
		return boxed(parseSwitch(text))
	case protoreflect.EnumKind:
		var choices []string
		for i := 1; i < field.Enum().Values().Len(); i++ {
			value := field.Enum().Values().Get(i)
			_, short, _ := strings.Cut(strings.ToLower(string(value.Name())), "_")
			if strings.EqualFold(text, short) || text == string(value.Name()) {
				return protoreflect.ValueOfEnum(value.Number()), nil
			}
			choices = append(choices, short)
		}
		return protoreflect.Value{}, expectation("one of " + strings.Join(choices, ", "))
	}
	return protoreflect.Value{}, expectation("given through gRPC")
}

func boxed[T any](value T, err error) (protoreflect.Value, error) {
	return protoreflect.ValueOf(value), err
}
