//go:build emulators

package store

import (
	"crypto/rand"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// emulate runs a server on a free loopback port, which is appended to its arguments,
// until the test ends. `.ci/run install stores` installs the programs and runs these tests.
func emulate(t *testing.T, env []string, program string, args ...string) (host string) {
	t.Helper()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, free.Close())
	port := strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
	server := exec.CommandContext(t.Context(), program, append(args, port)...)
	server.Dir, server.Env = t.TempDir(), append([]string{"PATH=" + os.Getenv("PATH")}, env...)
	check(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if connection, err := net.Dial("tcp", free.Addr().String()); err == nil {
			check(t, connection.Close())
			return free.Addr().String()
		}
	}
	t.Fatalf("%s does not listen", program)
	return ""
}

func wantNoBucket(t *testing.T, address string) {
	t.Helper()
	if _, err := Open(t.Context(), address); !fault.IsInput(err) || !strings.Contains(err.Error(), "does not exist") {
		t.Errorf("a missing bucket gives %v", err)
	}
}

func TestAzurite(t *testing.T) {
	host := emulate(t, []string{"AZURITE_ACCOUNTS=" + azureAccount + ":" + azureKey}, "azurite-blob",
		"--disableTelemetry", "--inMemoryPersistence", "--skipApiVersionCheck", "--silent",
		"--blobHost", "127.0.0.1", "--blobPort")
	query := azureAt(t, host)
	key, err := container.NewSharedKeyCredential(azureAccount, azureKey)
	check(t, err)
	client, err := container.NewClientWithSharedKeyCredential("http://"+host+"/"+azureAccount+"/team", key, nil)
	check(t, err)
	_, err = client.Create(t.Context(), nil)
	check(t, err)
	conforms(t, func(*testing.T) string { return "azblob://team/" + rand.Text() + query })
	wantNoBucket(t, "azblob://absent"+query)
}

func TestFakeGCSServer(t *testing.T) {
	host := emulate(t, nil, "fake-gcs-server",
		"-scheme", "http", "-backend", "memory", "-host", "127.0.0.1", "-public-host", "127.0.0.1", "-port")
	googleAt(t, host)
	response, err := http.Post("http://"+host+"/storage/v1/b", "application/json", strings.NewReader(`{"name": "team"}`))
	check(t, err)
	check(t, response.Body.Close())
	conforms(t, func(*testing.T) string { return "gs://team/" + rand.Text() })
	wantNoBucket(t, "gs://absent")
}
