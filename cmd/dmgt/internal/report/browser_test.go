package report

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// awkwardPage returns the page of a clique with awkward ids, and a check that they
// and its title are text in a parsed form of it.
func awkwardPage(t *testing.T) ([]byte, func(document)) {
	ids := [][2]string{
		{"<img src=x>", "<img src=x>"},
		{"</bdi></table><script>document.title=1</script>", "</bdi></table><script>document.title=1</script>"},
		{`&lt;"'%s<!--`, `&lt;"'%s<!--`},
		{"bad\xff\x1b", `"bad\xff\x1b"`},
		{"\u202egnp.exe", `"\u202egnp.exe"`},
		{"שלום", "שלום"},
		{"<" + strings.Repeat("é", 2047) + ">", "<" + strings.Repeat("é", 19) + "…" + strings.Repeat("é", 20) + "> (4,096 bytes)"}, // the longest id
	}
	s := load(t, clique(len(ids)), func(v int) string { return ids[v][0] })
	page := mustMake(t, s, Options{Budget: roomy(t), Title: "</title><img src=x>\n\xff"}).Page
	return page, func(d document) {
		t.Helper()
		shown := d.texts("centrality", "bdi")
		for _, id := range ids {
			if !slices.Contains(shown, id[1]) {
				t.Errorf("%q is not among %q", id[1], shown)
			}
		}
		const title = `"</title><img src=x>\n\xff"`
		if got := slices.Concat(d.texts("", "title"), d.texts("", "h1")); !slices.Equal(got, []string{title + " · dmgt report", title}) {
			t.Errorf("the titles are %q", got)
		}
		for _, e := range d {
			if e.name == "script" || e.name == "img" || e.attributes["src"]+e.attributes["href"]+e.attributes["style"] != "" {
				t.Errorf("the page has <%s %v>", e.name, e.attributes)
			}
		}
	}
}

func TestIDsStayText(t *testing.T) {
	page, check := awkwardPage(t)
	check(parse(t, page))
}

func TestInChromium(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil || testing.Short() {
		t.Skip("needs chromium on the PATH, and takes a second")
	}
	page, check := awkwardPage(t)
	dir := t.TempDir()
	path := filepath.Join(dir, "report.html")
	// The script is there to be refused, which shows that the policy is in force.
	const script = `<script>document.body.remove()</script>`
	if err := os.WriteFile(path, []byte(strings.Replace(string(page), "</main>", "</main>"+script, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + filepath.Join(dir, "profile"), "--enable-logging=stderr", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	cmd := exec.CommandContext(ctx, browser, append(args, address.String())...)
	var log strings.Builder
	cmd.Stderr, cmd.WaitDelay = &log, 5*time.Second
	dom, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &log)
	}

	// A refused style sheet or a malformed SVG attribute would be a further message.
	var messages []string
	for line := range strings.Lines(log.String()) {
		if strings.Contains(line, ":CONSOLE") {
			messages = append(messages, line)
		}
	}
	if len(messages) != 1 || !strings.Contains(messages[0], "inline script") {
		t.Errorf("the console has %q", messages)
	}
	d := parse(t, []byte(strings.Replace(string(dom), script, "", 1)))
	check(d)
	if got := d.texts("", "dd"); len(got) != 16 || got[0] != "7" || got[2] != "21" || got[4] != "35" {
		t.Errorf("the main figures are %q", got)
	}
	for _, section := range []string{"degrees", "clustering", "truss", "jaccard", "communities"} {
		if len(d.texts(section, "svg")) != 1 || d.texts(section, "circle") == nil || d.texts(section, "figcaption") == nil {
			t.Errorf("%s has no plot with points and a caption", section)
		}
	}
}

func TestALongTitleOfStrayBytesIsCutShort(t *testing.T) {
	page := mustMake(t, load(t, nil, nil), Options{Title: strings.Repeat("\x80", 64<<10)}).Page
	end := strings.Repeat(`\x80`, nameEnd)
	if got := parse(t, page).texts("", "h1"); !slices.Equal(got, []string{`"` + end + "…" + end + `" (65,536 bytes)`}) {
		t.Errorf("the title is %q", got)
	}
}
