package connect

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/neur2sp/neur2sp/internal/service/config"
)

// tlsConfig returns nil for a plain connection.
func tlsConfig(c config.Config) (*tls.Config, error) {
	t := c.TLS
	if t.Enabled != nil && !*t.Enabled || t == (config.TLS{}) && c.APIKey == "" {
		return nil, nil
	}
	authority, errAuthority := pem("the server's authority", t.CA, t.CAData)
	certificate, errCertificate := pem("the client certificate", t.Cert, t.CertData)
	key, errKey := pem("the client key", t.Key, t.KeyData)
	if err := errors.Join(errAuthority, errCertificate, errKey); err != nil {
		return nil, err
	}
	secure := &tls.Config{ServerName: t.ServerName, InsecureSkipVerify: t.SkipHostCheck, MinVersion: tls.VersionTLS12}
	if authority != nil {
		secure.RootCAs = x509.NewCertPool()
		if !secure.RootCAs.AppendCertsFromPEM(authority) {
			return nil, errors.New("the server's authority holds no certificate: give it in PEM form, " +
				"in TEMPORAL_TLS_SERVER_CA_CERT_PATH or tls.ca")
		}
	}
	if (certificate == nil) != (key == nil) {
		return nil, errors.New("mutual TLS needs a certificate and its key: " +
			"set both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH")
	}
	if certificate != nil {
		pair, err := tls.X509KeyPair(certificate, key)
		if err != nil {
			return nil, fmt.Errorf("the client certificate and key are not a pair in PEM form: %w", err)
		}
		secure.Certificates = []tls.Certificate{pair}
	}
	return secure, nil
}

func pem(what, path string, text config.Secret) ([]byte, error) {
	switch {
	case text != "":
		return []byte(text), nil
	case path == "":
		return nil, nil
	case strings.Contains(path, "-----"):
		// The usual error would quote the path, which here is the secret itself.
		return nil, fmt.Errorf("%s is given as PEM text where a path belongs: use the variable that ends in _DATA",
			what)
	}
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not at %s: correct its path", what, path)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", what, err)
	}
	return content, nil
}
