package vm

import (
	"bufio"
	"context"
	"debug/elf"
	_ "embed"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

//go:embed init.sh
var initScript []byte

// tree maps paths in the guest to their contents.
type tree map[string][]byte

func guestTree(ctx context.Context, k kernel, c *Config) (tree, error) {
	t := tree{"/init": initScript, "/guest/script": []byte(c.Script)}
	if err := t.addModules(ctx, k, c); err != nil {
		return nil, err
	}
	for _, name := range []string{regulatoryDatabase, regulatorySignature} {
		if err := t.copy("/lib/firmware/"+name, path.Join(k.regulatory, name+regulatorySuffix)); err != nil {
			return nil, err
		}
	}
	programs := []string{k.busybox}
	if iw := findProgram("iw"); iw != "" && !c.target().foreign() {
		programs = append(programs, iw)
	}
	for _, program := range append(programs, c.Programs...) {
		if err := t.addProgram(ctx, program, c.target()); err != nil {
			return nil, err
		}
	}
	for name, contents := range c.Files {
		if !path.IsAbs(name) || path.Clean(name) != name || name == "/" {
			return nil, fmt.Errorf("%q is not the absolute path of a file in the guest", name)
		}
		t[name] = contents
	}
	return t, nil
}

func (t tree) copy(name, hostPath string) (err error) {
	t[name], err = os.ReadFile(hostPath)
	return err
}

func (t tree) addModules(ctx context.Context, k kernel, c *Config) error {
	names := []string{"virtio_pci", "virtio_console", "virtio_net", "mac80211_hwsim"}
	if c.sharesPrograms() {
		names = append(names, "9p", "9pnet_virtio")
	}
	modules, err := k.load(ctx, append(names, slices.Sorted(maps.Keys(c.Modules))...)...)
	parameters := map[string]string{"mac80211_hwsim": fmt.Sprint("radios=", c.Radios)}
	for name, parameter := range c.Modules {
		parameters[moduleName(name)] = parameter
	}
	if c.Country != "" {
		parameters["cfg80211"] = "ieee80211_regdom=" + c.Country
	}
	for _, m := range modules {
		name := "/lib/modules/" + m.name + ".ko"
		t[name] = m.code
		t["/guest/modules"] = fmt.Appendln(t["/guest/modules"], name, parameters[m.name])
	}
	return err
}

var libraryPath = regexp.MustCompile(`(?m)(/\S+) \(0x`)

func (t tree) addProgram(ctx context.Context, program string, guest target) error {
	if err := t.copy("/bin/"+path.Base(program), program); err != nil {
		return err
	}
	object, err := elf.Open(program)
	if err != nil {
		return fmt.Errorf("%s is not a Linux program: %w", program, err)
	}
	defer func() { _ = object.Close() }()
	if !slices.Contains(guest.architecture().machines, object.Machine) {
		return fmt.Errorf("%s is built for %v, but the guest is %s; build it with GOARCH=%[3]s", program, object.Machine, guest.arch)
	}
	if !slices.ContainsFunc(object.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return nil
	}
	if guest.foreign() {
		return fmt.Errorf("%s needs libraries, which the host lacks for %s; link it statically", program, guest.arch)
	}
	listing, err := exec.CommandContext(ctx, "ldd", program).Output()
	if err != nil {
		return fmt.Errorf("listing the libraries of %s: %w", program, err)
	}
	for _, match := range libraryPath.FindAllStringSubmatch(string(listing), -1) {
		if err := t.copy(path.Clean(match[1]), match[1]); err != nil {
			return err
		}
	}
	return nil
}

// writeArchive writes the tree in the "newc" form of cpio, as the kernel's
// Documentation/driver-api/early-userspace/buffer-format.rst gives it.
func (t tree) writeArchive(to io.Writer) error {
	w := bufio.NewWriter(to) // keeps its first error for Flush
	inode := 0
	entry := func(name string, mode int, contents []byte) {
		const headerBytes = 110
		inode++
		name = strings.TrimPrefix(name, "/") + "\x00"
		fmt.Fprint(w, "070701")
		for _, field := range []int{inode, mode, 0, 0, 1, 0, len(contents), 0, 0, 0, 0, len(name), 0} {
			fmt.Fprintf(w, "%08x", field)
		}
		fmt.Fprint(w, name, strings.Repeat("\x00", -(headerBytes+len(name))&3))
		_, _ = w.Write(contents)
		fmt.Fprint(w, strings.Repeat("\x00", -len(contents)&3))
	}
	folders := map[string]bool{}
	for name := range t {
		for folder := path.Dir(name); folder != "/"; folder = path.Dir(folder) {
			folders[folder] = true
		}
	}
	for _, folder := range slices.Sorted(maps.Keys(folders)) {
		entry(folder, unix.S_IFDIR|0o755, nil)
	}
	for _, name := range slices.Sorted(maps.Keys(t)) {
		entry(name, unix.S_IFREG|0o755, t[name])
	}
	entry("TRAILER!!!", 0, nil)
	return w.Flush()
}

// initramfs returns the archive as a file with no name, so that neither it nor
// the keys in it can be left behind.
func (t tree) initramfs() (*os.File, error) {
	fd, err := unix.MemfdCreate("initramfs", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "initramfs")
	if err := t.writeArchive(file); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}
