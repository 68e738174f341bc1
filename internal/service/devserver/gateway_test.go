package devserver_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
)

const apiKey = "right-hunter2"

// identity is a certificate and its key, in memory and in PEM files.
type identity struct {
	tls.Certificate
	certFile, keyFile string
	certPEM, keyPEM   config.Secret
}

// issue makes a certificate for name. With no issuer it makes an authority.
func issue(t *testing.T, name string, issuer *identity) *identity {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: issuer == nil, BasicConstraintsValid: true,
	}
	parent, signer := template, any(key)
	if issuer != nil {
		parent, signer = issuer.Leaf, issuer.PrivateKey
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, parent, &key.PublicKey, signer)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	save := func(kind string, der []byte) (string, config.Secret) {
		file, text := filepath.Join(t.TempDir(), "file.pem"), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
		check(t, os.WriteFile(file, text, 0o600))
		return file, config.Secret(text)
	}
	id := &identity{}
	id.certFile, id.certPEM = save("CERTIFICATE", certDER)
	id.keyFile, id.keyPEM = save("PRIVATE KEY", keyDER)
	id.Certificate, err = tls.X509KeyPair([]byte(id.certPEM), []byte(id.keyPEM))
	check(t, err)
	return id
}

// gateway puts TLS, and an API key if one is given, in front of a Temporal.
func gateway(t *testing.T, temporal string, secure *tls.Config, key string) (address string) {
	t.Helper()
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: temporal})
	proxy.Transport = transport
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if sent := r.Header.Get("Authorization"); key != "" && sent != "Bearer "+key {
			w.Header().Set("Content-Type", "application/grpc")
			w.Header().Set("Grpc-Status", "16")
			w.Header().Set("Grpc-Message", "bad key: "+sent)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	server.TLS, server.EnableHTTP2, server.Config.ErrorLog = secure, true, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(func() { server.Close(); transport.CloseIdleConnections() })
	return server.Listener.Addr().String()
}

// The client's tests live beside the server's, so that the suite links Temporal once for both.
func TestClientsConnectSecurelyOrHearWhyNot(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t)
	authority, stranger := issue(t, "authority", nil), issue(t, "stranger", nil)
	server, user := issue(t, "temporal.test", authority), issue(t, "user", authority)
	trusted := x509.NewCertPool()
	trusted.AddCert(authority.Leaf)
	certificates := []tls.Certificate{server.Certificate}
	secure := gateway(t, s.Config.Address, &tls.Config{Certificates: certificates}, "")
	keyed := gateway(t, s.Config.Address, &tls.Config{Certificates: certificates}, apiKey)
	mutual := gateway(t, s.Config.Address, &tls.Config{Certificates: certificates, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: trusted}, "")
	// A port that is bound and closed again refuses connections.
	closed, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, closed.Close())

	trusting := config.TLS{CA: authority.certFile, ServerName: "temporal.test"}
	as := func(cert, key string) config.TLS {
		return config.TLS{CA: trusting.CA, ServerName: trusting.ServerName, Cert: cert, Key: key}
	}
	for name, c := range map[string]struct {
		config.Config
		want string
	}{
		"TLS":                 {config.Config{Address: secure, TLS: trusting}, ""},
		"mutual TLS":          {config.Config{Address: mutual, TLS: as(user.certFile, user.keyFile)}, ""},
		"mutual TLS, as text": {config.Config{Address: mutual, TLS: config.TLS{CAData: authority.certPEM, CertData: user.certPEM, KeyData: user.keyPEM, ServerName: "temporal.test"}}, ""},
		"API key":             {config.Config{Address: keyed, TLS: trusting, APIKey: apiKey}, ""},
		"key in a header":     {config.Config{Address: keyed, TLS: trusting, Headers: map[string]config.Secret{"authorization": "Bearer " + apiKey}}, ""},
		"key without TLS":     {config.Config{Address: s.Config.Address, TLS: config.TLS{Enabled: new(false)}, APIKey: apiKey}, ""},
		"wrong key":           {config.Config{Address: keyed, TLS: trusting, APIKey: "wrong-hunter2"}, "TEMPORAL_API_KEY"},
		"a key turns TLS on":  {config.Config{Address: s.Config.Address, APIKey: apiKey}, "TEMPORAL_TLS=false"},
		"no TLS":              {config.Config{Address: secure}, "TEMPORAL_TLS=true"},
		"unknown authority":   {config.Config{Address: secure, TLS: config.TLS{CA: stranger.certFile, ServerName: "temporal.test"}}, "TEMPORAL_TLS_SERVER_CA_CERT_PATH"},
		"wrong name":          {config.Config{Address: secure, TLS: config.TLS{CA: authority.certFile}}, "TEMPORAL_TLS_SERVER_NAME"},
		"no certificate":      {config.Config{Address: mutual, TLS: trusting}, "mutual TLS"},
		"foreign certificate": {config.Config{Address: mutual, TLS: as(stranger.certFile, stranger.keyFile)}, "mutual TLS"},
		"half a pair":         {config.Config{Address: mutual, TLS: as(user.certFile, "")}, "set both"},
		"another's key":       {config.Config{Address: mutual, TLS: as(user.certFile, stranger.keyFile)}, "not a pair"},
		"text for a path":     {config.Config{Address: mutual, TLS: as(user.certFile, string(user.keyPEM))}, "_DATA"},
		"no such namespace":   {config.Config{Address: s.Config.Address, Namespace: "absent"}, "--namespace"},
		"nothing listens":     {config.Config{Address: closed.Addr().String()}, "neur2sp server"},
	} {
		t.Run(name, func(t *testing.T) {
			if c.Namespace == "" {
				c.Namespace = "default"
			}
			var shown bytes.Buffer
			logger := slog.New(slog.NewTextHandler(&shown, &slog.HandlerOptions{Level: slog.LevelDebug}))
			temporal, err := connect.Dial(t.Context(), c.Config, connect.Options{Logger: logger, Patience: time.Minute})
			if c.want == "" {
				check(t, err)
				_, err = temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: name, TaskQueue: "queue"}, "any")
				temporal.Close()
				check(t, err)
				event, err := s.Client.GetWorkflowHistory(t.Context(), name, "", false, 0).Next()
				check(t, err)
				shown.WriteString(event.String())
			} else if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Fatalf("error %v", err)
			} else {
				shown.WriteString(err.Error())
			}
			if strings.Contains(shown.String(), "hunter2") || strings.Contains(shown.String(), "PRIVATE KEY") {
				t.Errorf("a secret shows in %s", &shown)
			}
		})
	}
}

func TestASilentServerIsGivenUpOn(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { check(t, silent.Close()) }()
	c := config.Config{Address: silent.Addr().String(), Namespace: "default"}
	_, err = connect.Dial(t.Context(), c, connect.Options{Patience: 300 * time.Millisecond})
	if !errors.Is(err, connect.ErrUnreachable) || !strings.Contains(err.Error(), "check the address") {
		t.Errorf("error %v", err)
	}
}
