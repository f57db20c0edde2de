package tests

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/overhear-testbed/overhear/internal/testenv"
)

const (
	setting = "OVERHEAR_ANSIBLE"
	// folderSetting tells the test that it has been started again, in namespaces of its own.
	folderSetting = "OVERHEAR_ANSIBLE_FOLDER"
	asController  = "runuser -u overhear -- overhear "
	testbedFlag   = " --testbed /etc/overhear/testbed.yaml"
	// guideResults is where the guide has its first campaign write.
	guideResults = "/var/lib/overhear-controller/first/hardware"
)

func require(t *testing.T, programs ...string) {
	if testing.Short() || os.Getenv(setting) != "1" {
		t.Skipf("installs the project, and may download a Debian system for it: set %s=1, without -short", setting)
	}
	for _, program := range programs {
		testenv.Program(t, program)
	}
}

func TestGoInstallFromAClone(t *testing.T) {
	require(t, "git")
	// These are the settings of "make dist", whose work is then reused.
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOBIN", t.TempDir())
	expect(t, run(t, "sh", "-ec", `git clone -q "file://$(git rev-parse --show-toplevel)" "$0/clone"
		go -C "$0/clone" install -trimpath -buildvcs=true -ldflags='-s -w' ./cmd/overhear
		cd "$0"; rm -rf clone; "$GOBIN/overhear" --version; "$GOBIN/overhear" demo; ls overhear-demo/*/report.html`, t.TempDir()),
		`^overhear v\d`, `^more `)
}

func TestProvisioning(t *testing.T) {
	require(t, "ansible-playbook", "arch-test", "dpkg-deb", "influxd", "ip", "mmdebstrap", "ssh", "systemd-nspawn", "unshare")
	if os.Geteuid() != 0 {
		t.Skip("boots hosts under systemd-nspawn, which needs root")
	}
	trees, folder := debianTrees(t), os.Getenv(folderSetting)
	if folder == "" {
		restartInNamespaces(t)
		return
	}
	t.Setenv("INFLUXD", testenv.Program(t, "influxd"))
	s := bootSite(t, folder, trees)
	for _, step := range []struct {
		name string
		test func(*testing.T, site)
	}{
		{"an inventory with no country is refused at once", testNoCountry},
		{"a dry run leaves fresh hosts alone", testDryRun},
		{"site passes check", testSite},
		{"the agent is confined", testConfinement},
		{"the hosts are prepared", testHosts},
		{"a campaign runs", testCampaign},
		{"the guide fetches its report", testFetchingTheReport},
		{"a second run mends only what has changed", testIdempotence},
		{"baselines and programs are installed on request", testPrograms},
		{"the service finds the nodes well", testService},
		{"a broken build is rolled back", testRollback},
		{"a sound build is rolled out", testUpgrade},
		{"a build with an algorithm of its own is rolled out", testOwnAlgorithm},
		{"the watchdog restarts a frozen agent", testWatchdog},
		{"removal keeps only the data", testRemoval},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.test(t, s) }) {
			for host := range hostNumbers {
				t.Log(s.on(t, host, "journalctl --lines 25 --unit 'overhear*' --unit chrony"))
			}
			return
		}
	}
}

// restartInNamespaces keeps the hosts, their bridge and their mounts off this machine, however the test ends.
func restartInNamespaces(t *testing.T) {
	folder, err := os.MkdirTemp("", "overhear") //nolint:usetesting // a socket's path must be short, and the cgroup is named after it
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(folder)) })
	run(t, "make", "-C", "../..", "dist", "TARGETS=linux-amd64", "VERSION=v1.0.0", "DIST="+filepath.Join(folder, "dist"))
	// An x86 machine cannot boot armhf, so i386 stands for it, with a package made like the others.
	run(t, "sh", "-ec", `dpkg-deb -R "$0"/dist/overhear-agent_*.deb "$0/i386"; sed -i 's/^Architecture:.*/Architecture: i386/' "$0/i386/DEBIAN/control"
		CGO_ENABLED=0 GOARCH=386 go build -trimpath -o "$0/i386/usr/bin/" \
			-ldflags='-s -w -X github.com/overhear-testbed/overhear/internal/run.stamped=v1.0.0' ../../cmd/overhear-agent
		cd "$0/dist"; dpkg-deb -Znone --build ../i386 .; sha256sum *.deb >SHA256SUMS`, folder)
	makeOwnDist(t, folder)
	t.Setenv(folderSetting, folder)
	t.Log(run(t, "unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc", os.Args[0], "-test.v", "-test.run", "^TestProvisioning$"))
}

func testNoCountry(t *testing.T, s site) {
	inventory := filepath.Join(s.folder, "inventory.yml")
	run(t, "sed", "-i", "/overhear_country/d", inventory)
	defer run(t, "cp", "inventory.yml", inventory)
	// The next step finds the hosts untouched.
	expect(t, s.play(t, false, "site"), `Set overhear_country in the inventory`, `^server .* changed=0 `)
}

func testDryRun(t *testing.T, s site) {
	expect(t, s.play(t, true, "site", "--check", "--diff"), `overhear-agent_1\.0\.0_amd64\.deb`, `overhear-agent_1\.0\.0_i386\.deb`, `^\+ +address: "192.0.2.2:7500"`, `^pi-01 .* changed=[1-9]`)
	for host := range hostNumbers {
		expect(t, s.on(t, host, `find /etc /usr/bin /usr/local /var/cache /var/lib /srv/kernel/class/net -maxdepth 3 -name '*overhear*' | wc -l`), `^0$`)
	}
}

func testSite(t *testing.T, s site) {
	expect(t, s.play(t, true, "site"), `"pi-01 +ok`, `"pi-02 +ok`)
}

func testConfinement(t *testing.T, s site) {
	// CAP_NET_ADMIN and CAP_NET_RAW are bits 12 and 13.
	expect(t, s.on(t, "pi-01", `pid=$(systemctl show --value -p MainPID overhear-agent)
		stat -c 'user %U' /proc/$pid; cat /proc/$pid/status; grep ' / ' /proc/$pid/mounts
		stat -c 'key %U %G %a' /etc/overhear/agent.pem; systemctl is-enabled overhear-agent; dpkg -S $(readlink /proc/$pid/exe)
		systemd-analyze security overhear-agent | tail -n 1`),
		`^user overhear-agent$`, `^CapEff:\s0+3000$`, `^CapBnd:\s0+3000$`, `^NoNewPrivs:\s1$`, `^Seccomp:\s2$`, ` / overlay ro,`,
		`^key root overhear-agent 640$`, `^enabled$`, `^overhear-agent: /usr/bin/overhear-agent$`, `exposure level .*: [0-2]\.\d`)
}

func testHosts(t *testing.T, s site) {
	expect(t, s.on(t, "pi-02", `cat /etc/overhear/agent.env /etc/NetworkManager/conf.d/*; ip -br link
		chronyc -n waitsync 100 0 0 0.2; journalctl --header | grep -i 'file path'`),
		`--radio 02:00:00:00:02:01 `, `^unmanaged-devices\+=mac:02:00:00:00:02:01;`, `^wloverhear@\w+ +DOWN +02:00:00:00:02:01`, `^eth0@\w+ +UP`,
		`refid: C0000209`, `/run/log/journal/`)
	expectWiFiEnabled(t, s, "pi-02")
	expect(t, s.on(t, "pi-02", "uname -m; getconf LONG_BIT; dpkg-query -W -f '${Architecture}' overhear-agent"), `\Ax86_64\n32\ni386\z`)
	expect(t, s.on(t, "server", `python3 -c "import urllib.request as r
print(r.urlopen('http://127.0.0.1:8086/query?q=SHOW+RETENTION+POLICIES+ON+overhear').read())"; ss -Hltn`),
		`"720h0m0s"`, `127\.0\.0\.1:8086`, `127\.0\.0\.1:8088`)
}

const blockWiFi = "cd /srv/wifi; echo yes >blocked; echo 00 >country; echo disabled >manager"

func expectWiFiEnabled(t *testing.T, s site, host string) {
	t.Helper()
	expect(t, s.on(t, host, "cd /srv/wifi; cat blocked country manager"), `\Ano\nDE\nenabled\z`)
}

func testCampaign(t *testing.T, s site) {
	var summary struct {
		Tier string
		Runs []struct {
			Status string
			Flows  []struct{ Delivered, Corrupt int }
			Agents []struct{ Channel int }
			Energy struct {
				UsedJ float64 `json:"used_j"`
			}
		}
	}
	check(t, json.Unmarshal([]byte(s.on(t, "server", `cd /tmp; printf '`+links+`' >links.csv
		echo '{topology: {file: links.csv}, survey_frames: 25, algorithms: [etx, {name: more, generation: 4}], medium: {link_state: known, rate_mbps: 2},
		flows: [{from: pi-01, to: pi-02, traffic: cbr, rate_pps: 20}], warmup: 0s, duration: 2s, repetitions: 1}' | tr -d '\t\n' >spec.yaml
		`+asController+`run spec.yaml --json --out `+guideResults+testbedFlag+` 2>log || { cat log; exit 1; }`)), &summary))
	if summary.Tier != "lab" || len(summary.Runs) != 2 {
		t.Fatalf("%+v", summary)
	}
	for _, r := range summary.Runs {
		// 40 packets are offered, and two nodes idle at 2 W for 2 s.
		if r.Status != "ok" || r.Flows[0].Delivered < 20 || r.Flows[0].Corrupt != 0 || r.Agents[0].Channel != 11 || math.Abs(r.Energy.UsedJ-8) > 1 {
			t.Errorf("%+v", r)
		}
	}
	expect(t, s.on(t, "server", "cd /home/pi; runuser -u pi overhear demo; ls overhear-demo/*/report.html /usr/share/bash-completion/completions/overhear"), `^more `)
}

func testIdempotence(t *testing.T, s site) {
	s.on(t, "pi-01", blockWiFi)
	expect(t, s.play(t, true, "site", "--skip-tags", "check"), `^pi-01 .* changed=1 `, `^pi-02 .* changed=0 `, `^server .* changed=0 `)
	expectWiFiEnabled(t, s, "pi-01")
}

// runSpec returns all that a short campaign printed, whether or not it succeeded.
func (s site) runSpec(t *testing.T, name, keys string) string {
	return s.on(t, "server", `cd /tmp; echo '{topology: {file: links.csv}, survey_frames: 0, medium: {link_state: known, rate_mbps: 2}, warmup: 0s, duration: 2s, repetitions: 1, `+keys+`}' >spec.yaml
		`+asController+`run spec.yaml --json --out /tmp/`+name+testbedFlag+` 2>&1 || true`)
}

func testPrograms(t *testing.T, s site) {
	const flows = `algorithms: [etx], flows: [{from: pi-01, to: pi-02, traffic: program, program: iperf3}, {from: pi-02, to: pi-01, traffic: program, program: look}]`
	expect(t, s.runSpec(t, "refused", flows), `^pi-01, pi-02: it cannot make namespaces .*overhear_baselines: true`)

	folder := filepath.Join(s.folder, "programs")
	check(t, os.Mkdir(folder, 0o700))
	check(t, os.WriteFile(filepath.Join(folder, "look.yaml"), []byte(`source: [sh, -c, 'grep CapEff /proc/self/status; echo key $(wc -c </etc/overhear/agent.pem) state $(ls /var | wc -l)']`), 0o600))
	s.on(t, "pi-01", "mkdir /etc/overhear/programs; touch /etc/overhear/programs/old.yaml")
	s.play(t, true, "site", "--skip-tags", "check", "--limit", "overhear_agents,server", "--extra-vars", "overhear_baselines=true overhear_programs=programs")
	expect(t, s.on(t, "pi-01", "cat /srv/modules; ls /etc/overhear/programs; grep CapBnd /proc/$(systemctl show --value -p MainPID overhear-agent)/status"), `\A--all tun batman-adv\nlook.yaml\nCapBnd:\s0+3000\z`)
	expect(t, s.runSpec(t, "programs", flows), `"throughput_kbps": [1-9]`, `CapEff:\\t0+\\nkey 0 state 0\\n`)
}

// The service started before the agents, and visits them every half minute.
func testService(t *testing.T, s site) {
	const status = asController + "status --token-file /var/lib/overhear-controller/admin.token"
	expect(t, s.on(t, "server", "timeout 60 sh -c 'until "+status+" --check; do sleep 1; done'; "+status), `2 of 2 nodes up`)
}

// rebuild makes a dist whose agent has another version, after a script has had its files.
func (s site) rebuild(t *testing.T, version, script string) (flag string) {
	run(t, "sh", "-ec", `mkdir "$0/$1"; cd "$0/$1"; cp ../dist/overhear_*.deb .
		for package in ../dist/overhear-agent_*.deb; do
			dpkg-deb -R "$package" agent; sed -i "s/^Version:.*/Version: $1/" agent/DEBIAN/control; `+script+`
			dpkg-deb -Znone --build agent .; rm -r agent
		done
		sha256sum *.deb >SHA256SUMS`, s.folder, version)
	return "--extra-vars=overhear_dist=" + version
}

const installed = "dpkg-query -W overhear-agent; systemctl show -p InvocationID -p ActiveState overhear-agent"

func testRollback(t *testing.T, s site) {
	second := s.on(t, "pi-02", installed)
	broken := s.rebuild(t, "1.1.0", `printf '#!/bin/sh\necho this build is broken; exit 1\n' >agent/usr/bin/overhear-agent`)
	expect(t, s.play(t, false, "upgrade", broken), `failed on pi-01, which was rolled back to 1\.0\.0.*this build is broken`)
	expect(t, s.on(t, "pi-01", installed), `\t1\.0\.0$`, `=active$`)
	if now := s.on(t, "pi-02", installed); now != second {
		t.Errorf("the second node went from %s to %s", second, now)
	}
	expect(t, s.on(t, "server", asController+"ping"+testbedFlag), `^pi-01 +v1\.0\.0 +ok`)
}

func testUpgrade(t *testing.T, s site) {
	s.play(t, true, "upgrade", s.rebuild(t, "1.2.0", ":"))
	for _, host := range []string{"pi-01", "pi-02"} {
		expect(t, s.on(t, host, installed+"; dpkg-deb -f /var/cache/overhear-agent/installed.deb Version"), `\t1\.2\.0$`, `=active$`, `^1\.2\.0$`)
	}
}

// testOwnAlgorithm builds only for amd64, so the second node is left without.
func testOwnAlgorithm(t *testing.T, s site) {
	s.play(t, true, "upgrade", "--limit", "pi-01,server", "--extra-vars=overhear_dist=own")
	expect(t, s.runSpec(t, "own", `algorithms: [mine], flows: [{from: pi-01, to: pi-02}]`), `\Api-02: the agent lacks the algorithm "mine"[^\n]*\z`)
}

// makeOwnDist packages a module that registers etx under another name. The checkout's requirements stand in for "go mod tidy".
func makeOwnDist(t *testing.T, folder string) {
	run(t, "sh", "-ec", `ours=$(go list -m); checkout=$(realpath ../..); mkdir "$0/module"; cd "$0/module"; cp "$checkout"/go.sum .
		{ sed "s|^module .*|module example.org/lab|" "$checkout/go.mod"; echo "require $ours v0.0.0"; echo "replace $ours => $checkout"; } >go.mod
		for name in overhear overhear-agent; do
			mkdir -p cmd/$name
			echo "package main; import (\"$ours/agent/protocol\"; \"$ours/agent/protocol/etx\"; \"$ours/cmd/$name/cli\")
				func main() { a := etx.Algorithm(); a.Name = \"mine\"; protocol.Register(a); cli.Main() }" >cmd/$name/main.go
		done
		make -C "$checkout" dist MODULE="$0/module" TARGETS=linux-amd64 VERSION=v1.3.0 DIST="$0/own"`, folder)
}

func testWatchdog(t *testing.T, s site) {
	// Each start of the agent, as at a boot, also enables the radio.
	s.on(t, "pi-02", blockWiFi)
	defer expectWiFiEnabled(t, s, "pi-02")
	expect(t, s.on(t, "pi-02", `systemctl show -p WatchdogUSec overhear-agent
		mkdir /run/systemd/system/overhear-agent.service.d; printf '[Service]\nWatchdogSec=2\nRestartSec=0\n' >/run/systemd/system/overhear-agent.service.d/quick.conf
		systemctl daemon-reload; systemctl restart overhear-agent; sleep 3
		echo fed $(systemctl show -p NRestarts overhear-agent)
		systemctl kill --signal STOP overhear-agent
		timeout 30 sh -c 'until systemctl show -p NRestarts overhear-agent | grep -q =1; do sleep 0.2; done'
		journalctl -u overhear-agent | grep Watchdog`), `^WatchdogUSec=45s$`, `^fed NRestarts=0$`, `Watchdog timeout`)
}

func testRemoval(t *testing.T, s site) {
	s.play(t, true, "remove")
	const left = `find /etc /usr/bin /usr/lib /usr/local /var/cache -path '*overhear*' ! -type d | wc -l; ss -Hltn | grep -cE ':(744.|7500|8086) ' || true`
	for host := range hostNumbers {
		expect(t, s.on(t, host, left), `\A0\n0\z`)
	}
	s.on(t, "server", "test -f /var/lib/overhear-controller/certificates/authority.pem")
}
