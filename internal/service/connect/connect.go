// Package connect opens a client for a Temporal, with TLS and credentials, and
// asks the server what it offers. Its errors name a cause and a cure, and never
// hold a secret.
package connect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/build"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// usualPatience is how long a Temporal may take to answer for the first time.
const usualPatience = 5 * time.Second

// ErrUnreachable is wrapped by Dial's error when nothing answers at the address.
var ErrUnreachable = errors.New("cannot reach Temporal")

// Left to itself the SDK names a worker's build by hashing the whole executable,
// which takes longer than starting the embedded server.
func init() { worker.SetBinaryChecksum("neur2sp " + build.Version()) }

// Options are the optional parts of a client.
type Options struct {
	Logger  *slog.Logger
	Metrics client.MetricsHandler
	// Dialer replaces the network connection to the configured address.
	Dialer func(ctx context.Context, address string) (net.Conn, error)
	// Patience replaces the usual five seconds.
	Patience time.Duration
}

// Dial connects to c.Address and checks that c.Namespace exists there.
func Dial(ctx context.Context, c config.Config, o Options) (client.Client, error) {
	secure, err := tlsConfig(c)
	if err != nil {
		return nil, fault.Input(err)
	}
	patience := cmp.Or(o.Patience, usualPatience)
	options := client.Options{
		HostPort:        c.Address,
		Namespace:       c.Namespace,
		Logger:          log.NewStructuredLogger(cmp.Or(o.Logger, slog.New(slog.DiscardHandler))),
		MetricsHandler:  o.Metrics,
		HeadersProvider: headers(c.Headers),
		ConnectionOptions: client.ConnectionOptions{
			TLS:                  secure,
			TLSDisabled:          secure == nil,
			GetSystemInfoTimeout: patience,
			// Messages hold keys, not data, so compressing them only costs time.
			GrpcCompression: &client.GrpcCompressionNone{},
			// Finding a restarted server within a second keeps heartbeats from lapsing.
			DialOptions: []grpc.DialOption{grpc.WithConnectParams(grpc.ConnectParams{
				Backoff: backoff.Config{
					BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second,
				},
				MinConnectTimeout: 20 * time.Second,
			})},
		},
	}
	if c.APIKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(string(c.APIKey))
	}
	if o.Dialer != nil {
		options.HostPort = "passthrough:///" + c.Address
		connection := &options.ConnectionOptions
		connection.DialOptions = append(connection.DialOptions, grpc.WithContextDialer(o.Dialer))
	}

	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	temporal, err := client.DialContext(limited, options)
	if err == nil {
		request := &workflowservice.DescribeNamespaceRequest{Namespace: c.Namespace}
		_, err = temporal.WorkflowService().DescribeNamespace(limited, request)
		if err == nil {
			return temporal, nil
		}
		temporal.Close()
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, explain(err, c, secure != nil)
}

type headers map[string]config.Secret

func (h headers) GetHeaders(context.Context) (map[string]string, error) {
	plain := make(map[string]string, len(h))
	for name, value := range h {
		plain[name] = string(value)
	}
	return plain, nil
}

// explain turns a failure to connect into its likely cause and cure.
func explain(err error, c config.Config, secure bool) error {
	// A server or a gateway may quote what it was sent.
	cause := strings.TrimPrefix(err.Error(), "failed reaching server: ")
	hide := func(secret config.Secret) {
		if secret != "" {
			cause = strings.ReplaceAll(cause, string(secret), secret.String())
		}
	}
	hide(c.APIKey)
	for _, value := range c.Headers {
		hide(value)
	}
	mentions := func(text string) bool { return strings.Contains(cause, text) }

	var cure string
	code := codeOf(err)
	switch {
	case code == codes.NotFound:
		return fault.Inputf("the Temporal at %s has no namespace %q: create it there, or name another with --namespace",
			c.Address, c.Namespace)
	case code == codes.Unauthenticated, code == codes.PermissionDenied:
		return fmt.Errorf("the Temporal at %s refused the credentials (%s): set TEMPORAL_API_KEY, "+
			"or a client certificate, with access to the namespace %q", c.Address, cause, c.Namespace)
	case mentions("x509: certificate is valid for"), mentions("x509: cannot validate certificate for"),
		mentions("x509: certificate is not valid for"):
		cure = "set TEMPORAL_TLS_SERVER_NAME to the name in the server's certificate"
	case mentions("x509:"):
		cure = "set TEMPORAL_TLS_SERVER_CA_CERT_PATH to the authority that signed the server's certificate"
	case mentions("does not look like a TLS handshake"):
		cure = "the server does not use TLS: set TEMPORAL_TLS=false"
	case mentions("connection refused"):
		return fmt.Errorf("%w at %s: nothing listens there; start one with `neur2sp server`, correct the address, "+
			"or give no address to use the embedded one", ErrUnreachable, c.Address)
	case code == codes.DeadlineExceeded, mentions("name resolver"), mentions("Error while dialing"):
		cure = "check the address, and that this machine can reach it"
	case secure:
		cure = "if the server wants mutual TLS, set TEMPORAL_TLS_CLIENT_CERT_PATH and " +
			"TEMPORAL_TLS_CLIENT_KEY_PATH to a pair that it trusts"
	default:
		cure = "check that this is Temporal's gRPC port and not its UI's, and set TEMPORAL_TLS=true if it uses TLS"
	}
	return fmt.Errorf("%w at %s (%s): %s", ErrUnreachable, c.Address, cause, cure)
}

func codeOf(err error) codes.Code {
	for ; err != nil; err = errors.Unwrap(err) {
		code := serviceerror.ToStatus(err).Code()
		if code != codes.Unknown {
			return code
		}
	}
	return codes.Unknown
}
