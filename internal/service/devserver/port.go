package devserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
)

const (
	loopback = "127.0.0.1"
	// A service that has just been started gets dialTries chances, dialPause apart, to listen.
	dialTries = 200
	dialPause = 25 * time.Millisecond
)

// port is a public port, which relays to a service on a private one. Temporal
// and its UI end the process when they cannot bind a port, and bind it late.
// Holding it here gives a clear error instead, keeps it from other processes
// during start-up, and makes early clients wait rather than fail.
type port struct {
	listener net.Listener
	ctx      context.Context
	cancel   context.CancelFunc
	relays   sync.WaitGroup
}

// openPort binds the port that was asked for. When that is 0 it binds the
// preferred one, or else any that is free.
func openPort(ip string, asked, preferred int, what, setting string) (*port, error) {
	bind := func(n int) (net.Listener, error) { return net.Listen("tcp", net.JoinHostPort(ip, strconv.Itoa(n))) }
	listener, err := bind(cmp.Or(asked, preferred))
	if err != nil && asked == 0 {
		listener, err = bind(0)
	}
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("port %d, asked for %s, is taken by another program: stop that program, "+
			"or choose another port with %s (0 picks a free one)", asked, what, setting)
	case err != nil:
		return nil, fault.Inputf("cannot open a port for %s: %w; give server.ip an address of this machine, "+
			"and %s a port above 1023", what, err, setting)
	}
	p := &port{listener: listener}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	return p, nil
}

func (p *port) ip() net.IP { return p.listener.Addr().(*net.TCPAddr).IP }

// address is where this machine reaches the port.
func (p *port) address() string {
	a := *p.listener.Addr().(*net.TCPAddr)
	if a.IP.IsUnspecified() {
		a.IP = net.ParseIP(loopback)
	}
	return a.String()
}

// relayTo accepts connections until close, and joins each to the address that target returns.
func (p *port) relayTo(target func() string) {
	p.relays.Go(func() {
		for {
			client, err := p.listener.Accept()
			switch {
			case err == nil:
				p.relays.Go(func() { p.relay(client, target()) })
			case errors.Is(err, net.ErrClosed):
				return
			default: // out of file descriptors, for now
				time.Sleep(dialPause)
			}
		}
	})
}

func (p *port) relay(client net.Conn, target string) {
	defer func() { _ = client.Close() }()
	service, err := net.Dial("tcp", target)
	for try := 1; err != nil; try++ {
		if try == dialTries || p.ctx.Err() != nil {
			return
		}
		time.Sleep(dialPause)
		service, err = net.Dial("tcp", target)
	}
	hangUp := func() { _, _ = client.Close(), service.Close() }
	defer context.AfterFunc(p.ctx, hangUp)()
	p.relays.Go(func() {
		if _, err := io.Copy(service, client); err != nil {
			hangUp()
		}
		_ = service.(*net.TCPConn).CloseWrite()
	})
	_, _ = io.Copy(client, service)
	hangUp()
}

// close frees the port and drops its connections.
func (p *port) close() {
	_ = p.listener.Close()
	p.cancel()
	p.relays.Wait()
}

func portOf(address string) int {
	_, text, _ := net.SplitHostPort(address)
	n, _ := strconv.Atoi(text)
	return n
}
