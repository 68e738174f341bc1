package suite

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
)

const webhookTimeout = 15 * time.Second

// Alert is the body of a webhook's request. Chat services show its Text.
type Alert struct {
	Text        string       `json:"text"`
	Suite       string       `json:"suite"`
	ID          string       `json:"id"`
	Regressions []Regression `json:"regressions"`
}

// Post sends the alert as JSON. The address is a secret, so no part of it is in
// an error. An error that a retry cannot cure is a fault.Input.
func (a Alert) Post(ctx context.Context, address string) error {
	body, err := json.Marshal(a)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil || request.URL.Host == "" || request.URL.Scheme != "http" && request.URL.Scheme != "https" {
		return fault.Inputf("the webhook is not an http:// or https:// URL")
	}
	request.Header.Set("Content-Type", "application/json")
	// Following a redirect would drop the body and still look like success.
	client := http.Client{
		Timeout:       webhookTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		return errors.Join(ctx.Err(), fmt.Errorf("the webhook could not be reached: %s", causeWithoutAddress(err)))
	}
	_ = response.Body.Close()
	code := response.StatusCode
	err = fmt.Errorf("the webhook answered %d %s", code, http.StatusText(code))
	switch {
	case code < http.StatusMultipleChoices:
		return nil
	case code >= http.StatusInternalServerError, code == http.StatusTooManyRequests, code == http.StatusRequestTimeout:
		return err
	default:
		return fault.Input(err)
	}
}

// causeWithoutAddress gives a network error's cause without its address.
func causeWithoutAddress(err error) string {
	var (
		errno   syscall.Errno
		lookUp  *net.DNSError
		network net.Error
	)
	switch {
	case errors.As(err, &lookUp):
		return "its host's name was not found"
	case errors.As(err, &errno):
		return errno.Error()
	case errors.As(err, &network) && network.Timeout():
		return "it did not answer in time"
	default:
		return "the connection or its TLS handshake failed"
	}
}
