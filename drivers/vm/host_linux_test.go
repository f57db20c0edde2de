package vm

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

func folderWith(t *testing.T, names ...string) string {
	t.Helper()
	root := t.TempDir()
	for _, name := range names {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestKernelsAreFoundInEachLayout(t *testing.T) {
	for image, others := range map[string][]string{
		"boot/vmlinuz-6.1.0-9-amd64": {
			"lib/modules/6.1.0-9-amd64/kernel/drivers/net/wireless/mac80211_hwsim.ko", "lib/firmware/regulatory.db-debian",
			"lib/modules/6.1.0-9-cloud-amd64/modules.builtin", "boot/vmlinuz-6.1.0-9-cloud-amd64"},
		"boot/vmlinuz-6.12.9+deb13-amd64": {
			"usr/lib/modules/6.12.9+deb13-amd64/kernel/drivers/net/wireless/virtual/mac80211_hwsim.ko.xz", "usr/lib/firmware/regulatory.db-debian"},
	} {
		root := folderWith(t, append(others, image)...)
		if k, found := kernelUnder(root, target{arch: "amd64"}); !found || k.image != filepath.Join(root, image) {
			t.Errorf("%s: %+v, %v", image, k, found)
		}
	}
}

func TestEachSeriesIsFoundInItsOwnPlace(t *testing.T) {
	unpacked := func(folder, release string) []string {
		return []string{folder + "/boot/vmlinuz-" + release, folder + "/lib/firmware/regulatory.db-debian",
			folder + "/lib/modules/" + release + "/kernel/drivers/net/wireless/mac80211_hwsim.ko"}
	}
	// No host has these installed.
	root := folderWith(t, slices.Concat(unpacked("chosen", "1.3.0-amd64"), unpacked("overhear/kernel", "1.1.0-amd64"),
		unpacked("overhear/kernel-1.12", "1.12.0-amd64"), unpacked("overhear/kernel-arm64", "1.1.0-arm64"))...)
	t.Setenv("XDG_CACHE_HOME", root)
	t.Setenv(kernelSetting, filepath.Join(root, "chosen"))
	for asked, want := range map[target]string{
		{"", "amd64"}: "1.3.0-amd64", {"1.3", "amd64"}: "1.3.0-amd64", {"1.1", "amd64"}: "1.1.0-amd64", {"1.12", "amd64"}: "1.12.0-amd64",
		{"1.1", "arm64"}: "1.1.0-arm64", {"1.12", "arm64"}: "", {"1.2", "amd64"}: "",
	} {
		k, found, err := localKernel(asked)
		if _, got, _ := strings.Cut(k.image, "vmlinuz-"); err != nil || got != want || found != (want != "") {
			t.Errorf("%s: %+v, %v", asked, k, err)
		}
	}
}

func TestAFolderWithoutAKernelIsNotPassedOver(t *testing.T) {
	t.Setenv(kernelSetting, folderWith(t, "boot/vmlinuz-6.1.0-9-amd64"))
	if _, _, err := localKernel(target{arch: "amd64"}); err == nil || !strings.Contains(err.Error(), "dpkg-deb -x") {
		t.Errorf("got %v", err)
	}
}

func TestBusyboxReadsTheArchive(t *testing.T) {
	files := tree{"/a": []byte("1"), "/bb/c": []byte("22"), "/bb/ddd/e": []byte("333"), "/empty": nil, "/ffff": []byte("4444")}
	var archive bytes.Buffer
	if err := files.writeArchive(&archive); err != nil {
		t.Fatal(err)
	}
	unpack := exec.Command(testenv.Program(t, "busybox"), "cpio", "-i")
	unpack.Dir, unpack.Stdin = t.TempDir(), &archive
	if output, err := unpack.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(unpack.Dir, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func FuzzReply(f *testing.F) {
	f.Add("7 1 aGVsbG8=\n")
	f.Add("7 0 \n")
	f.Fuzz(func(t *testing.T, line string) {
		if r, ok := parseReply(line); ok && len(r.output) > len(line) {
			t.Errorf("read %+v", r)
		}
	})
}
