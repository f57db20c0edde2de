package tests

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// testFetchingTheReport types the guide's own commands, and the password when sudo asks.
func testFetchingTheReport(t *testing.T, s site) {
	guide, err := os.ReadFile("../../docs/guide.md")
	check(t, err)
	expect(t, string(guide), `^ansible-playbook -K -i inventory.yml overhear.testbed.site$`)
	typed := strings.Join(regexp.MustCompile(`(?m)^(ssh|scp) .*report\.html.*$`).FindAllString(string(guide), -1), "\n")
	// With no terminal here, ssh gives the host one only for a second -t.
	typed = strings.NewReplacer("192.0.2.10", "192.0.2.9", "ssh -t ", `ssh "$@" -tt `, "scp ", `scp "$@" `).Replace(typed)
	command := exec.CommandContext(t.Context(), "timeout", append([]string{"30", "sh", "-ec", typed, "sh"}, s.sshOptions()...)...)
	command.Dir, command.Stderr = s.folder, os.Stderr
	keyboard, err := command.StdinPipe()
	check(t, err)
	screen, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	prompt, _ := bufio.NewReader(screen).ReadString(':')
	expect(t, prompt, `password for pi:`)
	fmt.Fprintln(keyboard, password)
	_, _ = io.Copy(io.Discard, screen)
	check(t, command.Wait())
	run(t, "cmp", filepath.Join(s.folder, "report.html"), filepath.Join(s.folder, "server/root", guideResults, "report.html"))
}
