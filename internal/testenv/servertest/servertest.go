// Package servertest gives a test a real Temporal server of its own.
package servertest

import (
	"io"
	"path/filepath"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/server/common/testing/freeport"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
)

// Server is a Temporal on loopback, in a temporary home.
type Server struct {
	// Config holds the defaults, with the server's address, UI, home and store.
	Config config.Config
	Client client.Client
}

// Start starts a server that stops when the test ends. It has no worker.
func Start(t testing.TB) Server {
	t.Helper()
	c := config.Default()
	c.Home = t.TempDir()
	c.Store = filepath.Join(c.Home, "store")
	c.Server.Port, c.Server.UIPort = freeport.MustGetFreePort(), freeport.MustGetFreePort()
	server, err := devserver.Join(t.Context(), c, devserver.Options{Lasting: true, Notices: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	})
	c.Address, c.UI = server.Record().Address, "http://"+server.Record().UI
	temporal, err := connect.Dial(t.Context(), c, connect.Options{Patience: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(temporal.Close)
	return Server{Config: c, Client: temporal}
}
