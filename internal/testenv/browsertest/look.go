package browsertest

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// faults lists what a reader could not see. Its arguments are whether the theme is dark, and a selector for what must not need scrolling sideways.
const faults = `((dark, vital) => {
	const faults = [];
	if (document.documentElement.scrollWidth > innerWidth) faults.push('the page scrolls sideways');
	for (const e of document.querySelectorAll(vital)) {
		const box = e.getBoundingClientRect();
		if (e.checkVisibility() && (box.left < 0 || box.right > innerWidth)) faults.push('off the screen: ' + e.textContent);
	}
	const parts = colour => colour.match(/[\d.]+/g).map(Number);
	const luminance = colour => parts(colour).slice(0, 3).reduce((sum, v, i) => sum + [0.2126, 0.7152, 0.0722][i] * ((v / 255 + 0.055) / 1.055) ** 2.4, 0);
	const behind = e => (colour => parts(colour)[3] === 0 ? behind(e.parentElement) : colour)(getComputedStyle(e).backgroundColor);
	if (luminance(behind(document.body)) < 0.2 != dark) faults.push('the theme is wrong');
	for (const e of document.body.querySelectorAll('*')) {
		if (!e.checkVisibility() || ![...e.childNodes].some(n => n.nodeType == 3 && n.data.trim())) continue;
		const style = getComputedStyle(e);
		if (e instanceof SVGTextElement) {
			const m = e.getScreenCTM();
			if (parseFloat(style.fontSize) * Math.hypot(m.a, m.b) < 9.5) faults.push('too small: ' + e.textContent);
			if (!e.closest('.mesh') && (getComputedStyle(e.ownerSVGElement).filter != 'none') != dark) faults.push('a chart has the wrong theme');
		} else if (e instanceof HTMLElement) {
			const both = [luminance(style.color) + 0.05, luminance(behind(e)) + 0.05];
			if (Math.max(...both) / Math.min(...both) < 4.5) faults.push('too faint: ' + e.textContent);
		}
	}
	return [...new Set(faults)].slice(0, 10);
})(%v, %q)`

// Look checks the open page on a phone and a desk, dark and light, and ends with the last of each.
// What vital selects must be on the screen. "go test -artifacts" also keeps screenshots.
func (tab *Tab) Look(t *testing.T, name, vital string) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, width := range []int64{390, 1280} {
		check(chromedp.Do(tab, chromedp.EmulateViewport(width, 800)))
		for _, theme := range []string{"dark", "light"} {
			_, err := chromedp.Call(tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}}})
			check(err)
			view := fmt.Sprintf("%s-%d-%s", name, width, theme)
			found, err := chromedp.Run(tab, chromedp.Evaluate[[]string](fmt.Sprintf(faults, theme == "dark", vital)))
			if check(err); len(found) > 0 {
				t.Errorf("%s: %q", view, found)
			}
			if flag.Lookup("test.artifacts").Value.String() == "true" {
				picture, err := chromedp.Run(tab, chromedp.FullScreenshot(100))
				check(err)
				check(os.WriteFile(filepath.Join(t.ArtifactDir(), view+".png"), picture, 0o600))
			}
		}
	}
}
