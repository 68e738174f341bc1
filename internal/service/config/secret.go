package config

// Secret is text that hides itself when it is printed, logged or marshalled.
// Only a conversion to string reveals it.
type Secret string

func (s Secret) String() string {
	if s == "" {
		return ""
	}
	return "[hidden]"
}

// GoString hides the secret from %#v.
func (s Secret) GoString() string { return s.String() }

// MarshalText hides the secret from JSON, and so from workflow histories.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
