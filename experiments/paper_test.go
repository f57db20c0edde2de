package experiments

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/experiments/internal/results"
	"github.com/overhear-testbed/overhear/internal/disk"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

func threeNights(t *testing.T) (string, *Results) {
	return onFloor(t, &floor{air: withShortcut}, lineOfThree, knownLinks, "name: floor\nflows: [{from: n1, to: n3}]\nduration: 2s\nrepetitions: 20",
		`algorithms: [etx, more, {name: exor, label: "=μ (x)\\ 网"}]`, "exclude: {late_share: 0.5}")
}

func TestABundleRebuildsTheSameSummaryAndHoldsNoAddress(t *testing.T) {
	folder, original := threeNights(t)
	got := must(Report(t.Context(), []string{folder}, ReportOptions{Bundle: true}))
	empty := t.TempDir()
	if err := disk.Unpack(bytes.NewReader(must(os.ReadFile(got.BundlePath))), empty, 0o700, func(string) error { return nil }); err != nil {
		t.Fatal(err)
	}
	_ = filepath.WalkDir(empty, func(path string, entry fs.DirEntry, _ error) error {
		content, _ := os.ReadFile(path)
		for _, private := range []string{"secret-host", "00:c0:ca", "192.0.2.7", `"` + must(os.Hostname()) + `"`, os.TempDir() + "/"} {
			if bytes.Contains(content, []byte(private)) {
				t.Errorf("%s holds %s", entry.Name(), private)
			}
		}
		return nil
	})
	unpacked := filepath.Join(empty, "floor")
	shipped := string(must(os.ReadFile(filepath.Join(unpacked, "summary.json"))))
	rebuilt := summaryOf(t, must(Report(t.Context(), []string{unpacked}, ReportOptions{})))
	if rebuilt != shipped || rebuilt != strings.ReplaceAll(summaryOf(t, original), "192.0.2.7:7447", "[removed]") {
		t.Error("the summaries differ")
	}
	if _, err := SurveyedBound(t.Context(), unpacked, 0, 17); err != nil {
		t.Error(err)
	}
}

func TestFiguresAreColumnWidePDFsWithTheirData(t *testing.T) {
	folder, _ := threeNights(t)
	must(Report(t.Context(), []string{folder}, ReportOptions{Figures: true}))
	mine, stale := filepath.Join(folder, "figures", "mine.pdf"), filepath.Join(folder, "figures", "figure-99-old.pdf")
	if os.WriteFile(mine, nil, 0o600) != nil || os.WriteFile(stale, nil, 0o600) != nil {
		t.Fatal("cannot write")
	}
	got := must(Report(t.Context(), []string{folder}, ReportOptions{Figures: true, Baseline: "more"}))
	if _, err := os.Stat(stale); err == nil || os.Remove(mine) != nil {
		t.Error("only the stale figure should be gone")
	}
	read := func(name string) string { return string(must(os.ReadFile(filepath.Join(got.FiguresPath, name)))) }
	rows := must(csv.NewReader(strings.NewReader(read("figure-02-ratio.csv"))).ReadAll())
	if v := got.summary.Row(0, 1, results.Throughput).VersusBaseline; rows[1][0] != "etx" || must(strconv.ParseFloat(rows[1][3], 64)) != v.CI95[0] || rows[2][0][0] != '\'' {
		t.Errorf("got %q for %+v", rows, v)
	}
	methods := strings.Join(strings.Fields(read("methods.txt")), " ")
	for _, want := range []string{"20 repetitions in 3 sittings", "ath9k_htc, under Linux 6.6, on channel 6", "late_share above 0.5", "The baseline is more", "Fieller"} {
		if !strings.Contains(methods, want) {
			t.Errorf("the methods lack %q: %s", want, methods)
		}
	}
	// Poppler is an independent reader, and complains of whatever is malformed.
	poppler := func(program string, args ...string) string {
		out, err := exec.Command(testenv.Program(t, program), args...).CombinedOutput()
		if err != nil || bytes.Contains(out, []byte("Syntax")) {
			t.Fatalf("%s %v: %v: %s", program, args, err, out)
		}
		return string(out)
	}
	for _, pdf := range must(filepath.Glob(filepath.Join(got.FiguresPath, "*.pdf"))) {
		info, text := poppler("pdfinfo", pdf), poppler("pdftotext", pdf, "-")
		fonts := strings.Split(strings.TrimSpace(poppler("pdffonts", pdf)), "\n")[2:]
		if !strings.Contains(info, " 237.6 x ") || !strings.Contains(text, "hardware") || strings.Count(fmt.Sprint(fonts), "Identity-H       yes") != len(fonts) {
			t.Errorf("%s has the fonts %q and the text %q\n%s", pdf, fonts, text, info)
		}
		if strings.HasSuffix(pdf, "01-throughput.pdf") && !strings.Contains(text, `=μ (x)\ ?`) || len(read(strings.Replace(filepath.Base(pdf), ".pdf", ".csv", 1))) == 0 {
			t.Errorf("%s lacks a label or its data: %q", pdf, text)
		}
	}
}

func TestTheRecordHoldsNoFolderOfItsInputs(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.MkdirAll("secret grant/secret tables", 0o700))
	check(t, os.WriteFile("secret grant/secret tables/my links.csv", []byte("from,to,p,colour\na,b,1,red\nb,a,1,red\n"), 0o600))
	check(t, os.WriteFile("secret grant/s.yaml", []byte("topology: {file: secret tables/my links.csv}\nalgorithms: [etx]\n"+knownLinks+
		"\nflows: [{from: a, to: b}]\nduration: 100ms\nrepetitions: 1\ncases: {one: {topology.file: ./secret tables/my links.csv}}"), 0o600))
	must(must(Load(t.Context(), "secret grant/s.yaml")).Run(t.Context(), Options{Folder: "out"}))
	for _, name := range []string{"campaign.json", "report.html"} {
		if text := string(must(os.ReadFile("out/" + name))); strings.Contains(text, "secret") || !strings.Contains(text, "my links.csv:1: ") {
			t.Errorf("%s has a folder, or lacks a note", name)
		}
	}
}
