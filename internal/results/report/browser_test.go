package report

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/testenv/browsertest"
	"github.com/neur2sp/neur2sp/problems"
)

// frames shows both reports at a phone's width and a desktop's, and writes down what the browser made of them.
const frames = `<!doctype html><link rel="icon" href="data:,"><pre></pre>
<iframe src="/run" width="360"></iframe><iframe src="/run" width="1200"></iframe>
<iframe src="/history" width="360"></iframe><iframe src="/history" width="1200"></iframe>
<script>
onload = () => { for (const frame of document.querySelectorAll("iframe")) {
  const page = frame.contentDocument, root = page.documentElement;
  const plots = [...page.querySelectorAll("figure [role=img] svg")].map(svg => svg.getBoundingClientRect());
  document.querySelector("pre").append([frame.getAttribute("src"), frame.width, "overflow=" + (root.scrollWidth - root.clientWidth),
    "plots=" + plots.filter(box => box.width > 280 && box.height > 150).length, "columns=" + new Set(plots.map(box => box.left)).size,
    "images=" + page.images.length, page.querySelector("h1").textContent].join(" ") + "\n");
} };
</script>`

// Set NEUR2SP_SCREENSHOTS to a folder to keep pictures of the pages.
func TestABrowserShowsBothReportsWithNamesAsText(t *testing.T) {
	pages := map[string]string{"/": frames, "/run": runPage(t, provenResult(awkward)), "/history": historyPage(t, history(awkward, 9))}
	var strays atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page, ok := pages[r.URL.Path]
		if !ok {
			strays.Add(1)
		}
		_, _ = w.Write([]byte(page))
	}))
	defer server.Close()
	reads(t, browsertest.Open(t, server.URL, browsertest.Options{}),
		"/run 360 overflow=0 plots=11 columns=1 images=0 "+awkward, "/run 1200 overflow=0 plots=11 columns=2 images=0 "+awkward,
		"/history 360 overflow=0 plots=2 columns=1 images=0 Benchmark "+awkward, "/history 1200 overflow=0 plots=2 columns=2 images=0")
	if n := strays.Load(); n > 0 {
		t.Errorf("the pages asked for %d other files", n)
	}
	for _, name := range []string{"run", "history"} {
		if link := regexp.MustCompile(`(?i)<[^>]*\b(src|href)="[^d][^>]*|url\(|@import`).FindString(pages["/"+name]); link != "" {
			t.Errorf("the %s page refers to %s", name, link)
		}
		for _, width := range []int{390, 1200} {
			if dir := os.Getenv("NEUR2SP_SCREENSHOTS"); dir != "" {
				browsertest.Open(t, server.URL+"/"+name, browsertest.Options{Width: width, Height: 3200, Screenshot: filepath.Join(dir, fmt.Sprintf("%s-%d.png", name, width))})
			}
		}
	}
}

// widest is two nights that fill every column of every table, with objectives of about that size.
func widest(name string, size float64) []suite.Record {
	paper := &suite.Published{Sets: 10, Objective: map[string]float64{}, Seconds: map[string]float64{}, Difference: map[string]float64{}, TimeTo: map[string]float64{}}
	m := suite.Measured{Name: name, Sense: problems.Minimize, Effort: "standard", ExtensiveLimit: 10800, Labels: 500000, Reused: true, ValidationMAE: map[network.Kind]number{}}
	methods := []string{suite.Final, experiment.MeanValue, experiment.SampleAverage, experiment.Extensive}
	for _, kind := range network.Kinds() {
		methods, m.ValidationMAE[kind] = append(methods, string(kind)), number(size)
	}
	var figures []suite.Figure
	for _, method := range methods {
		figures = append(figures, suite.Figure{
			Method: method, Objective: number(size), ObjectiveAtBest: number(size - 1), Limited: 1,
			Seconds: 10800, Unproven: 1, Difference: -102.5, TimeTo: 7551, Missed: 10,
		})
		paper.Objective[method], paper.Seconds[method], paper.Difference[method], paper.TimeTo[method] = size/2, 10800, -102.5, 7551
	}
	m.BestModel, m.DualSolves = network.ICNN, 500000
	for _, sets := range []int{1, paper.Sets} {
		m.Rows = append(m.Rows, suite.Row{Name: name, Scenarios: 10000, Sets: make([]string, sets), Optimum: number(size / 2), Figures: figures, Paper: paper, ProvenGap: new(number(0.000123)), BestModelGap: new(number(102.5))})
	}
	night := suite.Record{Night: true, Environment: suite.Environment{Build: name, Hardware: name}, Settings: []suite.Measured{m}}
	return []suite.Record{night, night}
}

// tableFrames measures a page's tables on a phone, on a desktop and in print. The print
// frame is as wide as A4 within the page's own margins, and has the print rules switched on.
const tableFrames = `<!doctype html><link rel="icon" href="data:,"><pre></pre>
<iframe name="phone" src="/page" width="390"></iframe><iframe name="desktop" src="/page" width="1280"></iframe><iframe name="print" src="/page"></iframe>
<script>
onload = () => { document.querySelector("pre").append(JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, root = page.documentElement, all = query => [...page.querySelectorAll(query)];
  if (frame.name == "print") for (const rule of page.styleSheets[0].cssRules) {
    if (rule.media) rule.media.mediaText = rule.media.mediaText.replace("screen", "speech").replace("print", "all");
    if (rule.cssText.startsWith("@page")) frame.style.width = "calc(210mm - 2 * " + rule.style.marginLeft + ")";
  }
  const lines = e => { const text = page.createRange(); text.selectNodeContents(e); return text.getClientRects().length; };
  return {
    medium: frame.name, width: root.clientWidth, overflow: root.scrollWidth - root.clientWidth, tables: all("table").length,
    spilt: all(":has(> table), th, td").filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.trim().slice(0, 40)),
    broken: all("td span, td small").filter(e => lines(e) > 1).map(e => e.textContent),
    type: Math.min(...all("td").map(e => parseFloat(frame.contentWindow.getComputedStyle(e).fontSize))),
  };
}))) };
</script>`

// tableFit is what tableFrames measured in one frame. Lengths are in pixels.
type tableFit struct {
	Medium                  string
	Width, Overflow, Tables int
	// Spilt is the tables and cells that are wider than their room, and Broken the figures that run over two lines.
	Spilt, Broken []string
	// Type is the smallest font size of a figure.
	Type float64
}

func measureTables(t *testing.T, page string) []tableFit {
	t.Helper()
	pages := map[string]string{"/": tableFrames, "/page": page}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(pages[r.URL.Path])) }))
	defer server.Close()
	_, text, _ := strings.Cut(browsertest.Open(t, server.URL, browsertest.Options{Until: `"medium":`}), "<pre>")
	text, _, _ = strings.Cut(text, "</pre>")
	var fits []tableFit
	if err := json.Unmarshal([]byte(html.UnescapeString(text)), &fits); err != nil || len(fits) != 3 {
		t.Fatalf("the browser measured %q: %v", text, err)
	}
	return fits
}

func TestEveryTableFitsAPhoneADesktopAndA4(t *testing.T) {
	const a4 = 703 // 186 mm
	widths := map[string]int{"phone": 390, "desktop": 1280, "print": a4}
	legible := map[string]float64{"phone": 13, "desktop": 11, "print": 8}
	for name, c := range map[string]struct {
		page      string
		tables    int
		leastType map[string]float64
	}{
		"a run":                       {runPage(t, provenResult(awkward)), 4, legible},
		"figures like the paper's":    {historyPage(t, widest("cflp_50_50", 25000)), 5, legible},
		"long names and huge figures": {historyPage(t, widest(strings.Repeat("Warehouse", 12), -9e11)), 5, map[string]float64{"phone": 13, "desktop": 8, "print": 6}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, fit := range measureTables(t, c.page) {
				if fit.Width != widths[fit.Medium] || fit.Tables != c.tables {
					t.Errorf("measured %+v, want %d tables in %d px", fit, c.tables, widths[fit.Medium])
				}
				if fit.Overflow > 0 || len(fit.Spilt)+len(fit.Broken) > 0 || fit.Type < c.leastType[fit.Medium] {
					t.Errorf("the tables do not fit in type of at least %v px: %+v", c.leastType[fit.Medium], fit)
				}
			}
		})
	}
}

// gridFrames measures a page's grids on a phone and on a desktop.
const gridFrames = `<!doctype html><link rel="icon" href="data:,"><pre></pre>
<iframe src="/page" width="360"></iframe><iframe src="/page" width="1200"></iframe>
<script>
onload = () => { for (const frame of document.querySelectorAll("iframe")) {
  const page = frame.contentDocument, root = page.documentElement, all = query => [...page.querySelectorAll(query)];
  const cell = name => all(".cell").find(e => e.title == name), box = name => cell(name).getBoundingClientRect();
  const colour = name => frame.contentWindow.getComputedStyle(cell(name)).backgroundColor;
  document.querySelector("pre").append([frame.width, "overflow=" + (root.scrollWidth - root.clientWidth),
    "scrolling=" + all(".bands, .strips").filter(e => e.scrollWidth > e.clientWidth + 1).length,
    "aligned=" + (box("on_0_3").left == box("on_7_3").left && box("on_2_0").top == box("on_2_11").top),
    "oneline=" + (box("on_2_0").top == box("on_2_23").top), "filled=" + (colour("on_0_0") != colour("on_0_1")),
    "images=" + page.images.length].join(" ") + "\n");
} };
</script>`

func TestGridsWrapOnAPhoneAndLineUpOnADesktop(t *testing.T) {
	r := provenResult("plant")
	r.Decision = slices.Concat(
		matrix("on_%d_%d", 8, 24, func(i, j int) float64 { return float64((i + j) % 2) }),
		matrix("ship[Wolverhampton no. %d,Kingston upon Hull %d]", 3, 5, func(_, j int) float64 { return -1234.56789 * float64(j) }),
		matrix("flow(%d,%d)", 3, 30, func(_, _ int) float64 { return 1e12 / 3 }),
		matrix("arc_%d_%d", 60, 60, func(i, _ int) float64 { return float64(max(0, 1-i)) }),
		matrix(awkward+`[<img src=%d>,"><img src=%d>]`, 2, 2, func(_, _ int) float64 { return 1 }))
	pages := map[string]string{"/": gridFrames, "/page": runPage(t, r)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(pages[r.URL.Path])) }))
	defer server.Close()
	reads(t, browsertest.Open(t, server.URL, browsertest.Options{Until: "1200 overflow="}),
		"360 overflow=0 scrolling=0 aligned=true oneline=false filled=true images=0",
		"1200 overflow=0 scrolling=0 aligned=true oneline=true filled=true images=0")
}
