package devserver

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	uiserver "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	uioptions "github.com/temporalio/ui-server/v2/server/server_options"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/temporal"

	"github.com/neur2sp/neur2sp/internal/service/config"
)

const (
	usualPort   = 7233
	usualUIPort = 8233
	// ballastSize spaces out garbage collections, each of which walks the server's
	// many small objects. Unlike a higher GOGC, it costs a large heap no more than a small one.
	ballastSize = 64 << 20
)

// instance is a Temporal and a UI that this process serves.
type instance struct {
	api, web *port
	temporal temporal.Server
	ui       *uiserver.Server
	// ballast is never touched.
	ballast []byte
}

// listen takes the public ports: those of an earlier owner, if there was one.
func listen(c config.Server, earlier Record) (*instance, error) {
	if earlier.Address != "" {
		c = config.Server{IP: earlier.IP}
	}
	api, err := openPort(c.IP, c.Port, cmp.Or(portOf(earlier.Address), usualPort), "Temporal",
		"NEUR2SP_PORT, server.port or `neur2sp server --port`")
	if err != nil {
		return nil, err
	}
	web, err := openPort(c.IP, c.UIPort, cmp.Or(portOf(earlier.UI), usualUIPort), "Temporal's UI",
		"NEUR2SP_UI_PORT, server.ui_port or `neur2sp server --ui-port`")
	if err != nil {
		api.close()
		return nil, err
	}
	return &instance{api: api, web: web}, nil
}

func (in *instance) record() Record {
	return Record{PID: os.Getpid(), Address: in.api.address(), UI: in.web.address(), IP: in.api.ip().String()}
}

func (in *instance) start(dir, namespace string, notice func(string, ...any)) error {
	in.ballast = make([]byte, ballastSize)
	logFile := filepath.Join(dir, "server.log")
	// Temporal's logger has no way to report a file that it cannot open.
	file, err := OpenLog(logFile)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	warnings := log.NewZapLogger(log.BuildZapLogger(log.Config{Level: "warn", OutputFile: logFile}))
	logger := serverLog{warnings, in.api.ctx, logFile, notice}

	server, frontend, err := newTemporal(in.api.ctx, dir, namespace, logger)
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return fmt.Errorf("the embedded Temporal cannot start: %w; see %s. If its database is damaged, "+
			"remove the folder %s: the store keeps every result", err, logFile, dir)
	}
	in.temporal = server
	in.api.relayTo(func() string { return frontend })
	// Most runs are never looked at, so the UI starts with its first visitor.
	in.web.relayTo(sync.OnceValue(func() string { return in.startUI(namespace) }))
	return nil
}

func (in *instance) startUI(namespace string) (address string) {
	private := freeport.MustGetFreePort()
	in.ui = uiserver.NewServer(uioptions.WithConfigProvider(&uiconfig.Config{
		TemporalGRPCAddress: in.api.address(),
		Host:                loopback,
		Port:                private,
		EnableUI:            true,
		DefaultNamespace:    namespace,
		DisableNewsFetch:    true,
		HideLogs:            true,
		CORS:                uiconfig.CORS{CookieInsecure: true}, // it is served over plain HTTP
	}))
	go func() { _ = in.ui.Start() }()
	return net.JoinHostPort(loopback, strconv.Itoa(private))
}

func (in *instance) stop() error {
	in.web.close()
	in.api.close()
	if in.ui != nil {
		in.ui.Stop()
	}
	if in.temporal == nil {
		return nil
	}
	if err := in.temporal.Stop(); err != nil {
		return fmt.Errorf("stopping the embedded Temporal: %w", err)
	}
	return nil
}
