// Package browsertest opens pages in headless Chromium, for tests.
package browsertest

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience bounds one start of the browser, on a busy machine too.
const patience = 2 * time.Minute

// readDocument gives the page and then the text of its frames, in which Temporal's UI puts summaries.
const readDocument = `document.documentElement.outerHTML +
	[...document.querySelectorAll("iframe")].map(f => f.contentDocument?.body?.innerText ?? "").join("\n")`

// Options shape the visit.
type Options struct {
	// Width and Height are the window's, in pixels; 0 means 1280 by 900.
	Width, Height int
	// Screenshot, if set, is a PNG file to write.
	Screenshot string
	// Until, if set, is text to wait for, in a page that its scripts build.
	Until string
}

// Open loads url and returns the document as the browser then holds it. The
// browser can reach only this machine. It is NEUR2SP_CHROMIUM, or else found on
// PATH; without one the test is skipped, unless CI is set.
func Open(t testing.TB, url string, o Options) string {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(find(t)), chromedp.UserDataDir(profile(t)), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		// Chromium refuses to start as root with its sandbox.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, options...)
	defer closeBrowser()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()

	size := chromedp.EmulateViewport(int64(cmp.Or(o.Width, 1280)), int64(cmp.Or(o.Height, 900)))
	if err := chromedp.Do(ctx, size, chromedp.Navigate(url)); err != nil {
		t.Fatalf("cannot open %s: %v", url, err)
	}
	var dom string
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		var err error
		if dom, err = chromedp.Run(ctx, chromedp.Evaluate[string](readDocument)); err == nil && strings.Contains(dom, o.Until) {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("%s never showed %q: %v", url, o.Until, err)
		}
	}
	if o.Screenshot != "" {
		picture, err := chromedp.Run(ctx, chromedp.CaptureScreenshot())
		if err == nil {
			err = os.WriteFile(o.Screenshot, picture, 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return dom
}

func find(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("NEUR2SP_CHROMIUM"); path != "" {
		return path
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "there is no Chromium: install it, or set NEUR2SP_CHROMIUM to its path"
	if os.Getenv("CI") != "" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

// profile is not t.TempDir, which fails the test if one of the browser's
// processes is still writing when the folder is removed.
func profile(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "neur2sp-chromium-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
