package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// Flags are the settings given on the command line. Zero values are not given.
type Flags struct {
	File, Address, Namespace, Store, Device string
	Server                                  Server
	Inputs                                  []string
}

// Load gathers and checks the settings. Every error is marked as bad input.
func Load(flags Flags) (Config, error) {
	c := Default()
	var err error
	if c.Home, err = home(); err != nil {
		return c, fault.Input(err)
	}
	c.File = findFile(flags.File, c.Home)
	if c.File != "" {
		if err := c.readFile(); err != nil {
			return c, fault.Input(err)
		}
	}
	if err := c.readEnvironment(); err != nil {
		return c, fault.Input(err)
	}
	c.Address = cmp.Or(flags.Address, c.Address)
	c.Namespace = cmp.Or(flags.Namespace, c.Namespace)
	c.Store = cmp.Or(flags.Store, c.Store, filepath.Join(c.Home, "store"))
	c.Device = cmp.Or(flags.Device, c.Device)
	if flags.Inputs != nil {
		c.Inputs = flags.Inputs
	}
	if c.Inputs, err = absolute(c.Inputs); err != nil {
		return c, fault.Input(err)
	}
	c.Server.IP = cmp.Or(flags.Server.IP, c.Server.IP)
	c.Server.Port = cmp.Or(flags.Server.Port, c.Server.Port)
	c.Server.UIPort = cmp.Or(flags.Server.UIPort, c.Server.UIPort)
	return c, fault.Input(c.validate())
}

// absolute drops the empty places, and makes the folders' paths absolute.
func absolute(places []string) ([]string, error) {
	var resolved []string
	for _, place := range places {
		place = strings.TrimSpace(place)
		if place == "" {
			continue
		}
		if !strings.Contains(place, "://") {
			var err error
			if place, err = filepath.Abs(place); err != nil {
				return nil, err
			}
		}
		resolved = append(resolved, place)
	}
	return resolved, nil
}

// home returns NEUR2SP_HOME, or else a folder in the user's data folder.
func home() (string, error) {
	dir := os.Getenv("NEUR2SP_HOME")
	if dir != "" {
		return filepath.Abs(dir)
	}
	data := os.Getenv("XDG_DATA_HOME")
	if filepath.IsAbs(data) {
		return filepath.Join(data, "neur2sp"), nil
	}
	user, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%w: set NEUR2SP_HOME to a folder for neur2sp's state", err)
	}
	if runtime.GOOS == "darwin" {
		return filepath.Join(user, "Library", "Application Support", "neur2sp"), nil
	}
	return filepath.Join(user, ".local", "share", "neur2sp"), nil
}

func (c *Config) readEnvironment() error {
	var errs []error
	// Setting a certificate's path or its text displaces the other one that the file gave.
	for _, pem := range []struct {
		variable string
		path     *string
		text     *Secret
	}{
		{"TEMPORAL_TLS_SERVER_CA_CERT", &c.TLS.CA, &c.TLS.CAData},
		{"TEMPORAL_TLS_CLIENT_CERT", &c.TLS.Cert, &c.TLS.CertData},
		{"TEMPORAL_TLS_CLIENT_KEY", &c.TLS.Key, &c.TLS.KeyData},
	} {
		path, text := os.Getenv(pem.variable+"_PATH"), os.Getenv(pem.variable+"_DATA")
		if path != "" && text != "" {
			errs = append(errs, fmt.Errorf("%[1]s_PATH and %[1]s_DATA are both set: unset one", pem.variable))
		} else if path != "" || text != "" {
			*pem.path, *pem.text = path, Secret(text)
		}
	}
	for variable, setting := range map[string]*string{
		"TEMPORAL_ADDRESS":         &c.Address,
		"TEMPORAL_NAMESPACE":       &c.Namespace,
		"TEMPORAL_TLS_SERVER_NAME": &c.TLS.ServerName,
		"NEUR2SP_STORE":            &c.Store,
		"NEUR2SP_DEVICE":           &c.Device,
		"NEUR2SP_UI":               &c.UI,
		"NEUR2SP_GPU_QUEUE":        &c.Queues.GPU,
	} {
		*setting = cmp.Or(os.Getenv(variable), *setting)
	}
	places := os.Getenv("NEUR2SP_INPUTS")
	if places != "" {
		c.Inputs = strings.Split(places, ",")
	}
	c.APIKey = Secret(strings.TrimSpace(os.Getenv("TEMPORAL_API_KEY")))
	for _, entry := range os.Environ() {
		header, ok := strings.CutPrefix(entry, "TEMPORAL_GRPC_META_")
		if ok {
			if c.Headers == nil {
				c.Headers = map[string]Secret{}
			}
			name, value, _ := strings.Cut(header, "=")
			c.Headers[strings.ToLower(strings.ReplaceAll(name, "_", "-"))] = Secret(value)
		}
	}
	const whole, truth = "a whole number", "true or false"
	return errors.Join(append(errs,
		parse("NEUR2SP_PORT", whole, strconv.Atoi, func(n int) { c.Server.Port = n }),
		parse("NEUR2SP_UI_PORT", whole, strconv.Atoi, func(n int) { c.Server.UIPort = n }),
		parse("NEUR2SP_FAN_OUT", whole, strconv.Atoi, func(n int) { c.FanOut = n }),
		parse("TEMPORAL_TLS", truth, strconv.ParseBool, func(b bool) { c.TLS.Enabled = &b }),
		parse("TEMPORAL_TLS_DISABLE_HOST_VERIFICATION", truth, strconv.ParseBool,
			func(b bool) { c.TLS.SkipHostCheck = b }),
	)...)
}

func parse[T any](variable, want string, convert func(string) (T, error), set func(T)) error {
	text := os.Getenv(variable)
	if text == "" {
		return nil
	}
	value, err := convert(text)
	if err != nil {
		return fmt.Errorf("%s is %q: set it to %s", variable, text, want)
	}
	set(value)
	return nil
}
