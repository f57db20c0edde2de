package vm

import (
	"bytes"
	"context"
	"debug/elf"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// kernel is where a Debian kernel's parts lie.
type kernel struct {
	image, modules string
	// regulatory is the folder of the database, which only the kernel of the same distribution trusts.
	regulatory string
	// busybox is one that the guest can run.
	busybox string
}

const (
	regulatoryDatabase  = "regulatory.db"
	regulatorySignature = "regulatory.db.p7s"
	regulatorySuffix    = "-debian"
)

// kernelUnder looks for a kernel with mac80211_hwsim in a tree laid out as Debian's packages are.
func kernelUnder(root string, t target) (k kernel, found bool) {
	if k.busybox = findProgram("busybox"); t.foreign() {
		if k.busybox = filepath.Join(root, "bin/busybox"); !readable(k.busybox) {
			k.busybox = filepath.Join(root, "usr/bin/busybox")
		}
	}
	for _, folder := range []string{"/lib/firmware", filepath.Join(root, "lib/firmware"), filepath.Join(root, "usr/lib/firmware")} {
		if readable(filepath.Join(folder, regulatoryDatabase+regulatorySuffix)) {
			k.regulatory = folder
		}
	}
	for _, parent := range []string{"lib/modules", "usr/lib/modules"} {
		versions, _ := os.ReadDir(filepath.Join(root, parent))
		for _, version := range slices.Backward(versions) {
			k.modules = filepath.Join(root, parent, version.Name())
			if !t.metBy(version.Name()) || moduleFiles(k.modules, "kernel/drivers/net/wireless")["mac80211_hwsim"] == "" {
				continue
			}
			for _, k.image = range []string{filepath.Join(root, "boot", "vmlinuz-"+version.Name()), filepath.Join(k.modules, "vmlinuz")} {
				if readable(k.image) && k.regulatory != "" {
					return k, true
				}
			}
		}
	}
	return kernel{}, false
}

func readable(path string) bool {
	file, err := os.Open(path)
	return err == nil && file.Close() == nil
}

// moduleFiles maps the names of the modules under a folder to their files.
func moduleFiles(folder ...string) map[string]string {
	files := map[string]string{}
	// What cannot be read shows later, as a module that is missing.
	_ = filepath.WalkDir(filepath.Join(folder...), func(path string, _ fs.DirEntry, _ error) error {
		if name, ok := strings.CutSuffix(strings.TrimSuffix(filepath.Base(path), ".xz"), ".ko"); ok {
			files[moduleName(name)] = path
		}
		return nil
	})
	return files
}

func moduleName(name string) string { return strings.ReplaceAll(name, "-", "_") }

type module struct {
	name string
	code []byte
}

// load reads the named modules, each after those it depends on, and leaves out
// what is built in. It needs no modules.dep, which an unpacked package lacks.
func (k kernel) load(ctx context.Context, names ...string) ([]module, error) {
	builtIn, err := os.ReadFile(filepath.Join(k.modules, "modules.builtin"))
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for path := range strings.FieldsSeq(string(builtIn)) {
		seen[moduleName(strings.TrimSuffix(filepath.Base(path), ".ko"))] = true
	}
	files := moduleFiles(k.modules, "kernel")
	var ordered []module
	var visit func(names []string) error
	visit = func(names []string) error {
		for _, name := range names {
			if name = moduleName(name); seen[name] {
				continue
			}
			seen[name] = true
			if files[name] == "" {
				return fmt.Errorf("%s has no module %s; use Debian's generic kernel", k.modules, name)
			}
			code, needs, err := readModule(ctx, files[name])
			if err != nil {
				return fmt.Errorf("%s: %w", files[name], err)
			}
			if name == "libcrc32c" {
				needs = append(needs, "crc32c_generic") // it asks for this only as it starts
			}
			if err := visit(needs); err != nil {
				return err
			}
			ordered = append(ordered, module{name, code})
		}
		return nil
	}
	err = visit(names)
	return ordered, err
}

func readModule(ctx context.Context, path string) (code []byte, needs []string, err error) {
	if strings.HasSuffix(path, ".xz") {
		code, err = exec.CommandContext(ctx, findProgram("busybox"), "xzcat", path).Output()
	} else {
		code, err = os.ReadFile(path)
	}
	if err != nil {
		return nil, nil, err
	}
	object, err := elf.NewFile(bytes.NewReader(code))
	if err != nil {
		return nil, nil, err
	}
	var facts []byte
	if section := object.Section(".modinfo"); section != nil {
		facts, err = section.Data()
	}
	for fact := range strings.SplitSeq(string(facts), "\x00") {
		if list, ok := strings.CutPrefix(fact, "depends="); ok && list != "" {
			needs = strings.Split(list, ",")
		}
	}
	return code, needs, err
}
