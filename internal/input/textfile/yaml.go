package textfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Rewording replaces the part of a message that matches Pattern.
type Rewording struct {
	Pattern *regexp.Regexp
	Plain   string
}

// general turns the library's talk of Go types into the user's terms, and drops
// the values that it quotes, which may be secrets.
var general = []Rewording{
	{regexp.MustCompile(`field (.*) not found in type .*`), `unknown key "$1": correct or remove it`},
	{
		regexp.MustCompile(`(?s)cannot unmarshal .* into time\.Duration`),
		"want a duration with its unit, such as 30s or 2h",
	},
	{regexp.MustCompile(`(?s)cannot unmarshal .* into u?int\d*$`), "want a whole number"},
	{regexp.MustCompile(`(?s)cannot unmarshal .* into float64`), "want a number"},
	{regexp.MustCompile(`(?s)cannot unmarshal .* into bool`), "want true or false"},
	{regexp.MustCompile(`(?s)cannot unmarshal .* into \[\].*`), "want a list, as in [a, b]"},
	{regexp.MustCompile(`(?s)cannot unmarshal !!(seq|map) into string`), "want one value"},
	{regexp.MustCompile(`(?s)cannot unmarshal .*`), `want keys, each as "name: value", or one plain value`},
}

// DecodeYAML lays text over into. An unknown key or a value of the wrong type is an
// error that names its line. The first rewordings go before the general ones.
func DecodeYAML(text []byte, into any, first ...Rewording) error {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	err := decoder.Decode(into)
	var wrong *yaml.TypeError
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case errors.As(err, &wrong):
		for i := range wrong.Errors {
			for _, r := range slices.Concat(first, general) {
				wrong.Errors[i] = r.Pattern.ReplaceAllString(wrong.Errors[i], r.Plain)
			}
		}
		return errors.New(strings.Join(wrong.Errors, "; "))
	case err != nil:
		return errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
	}
	var more any
	if err := decoder.Decode(&more); more != nil || err != nil && !errors.Is(err, io.EOF) {
		return errors.New("there is a second document after ---: keep one")
	}
	return nil
}
