package tests

import (
	"os"
	"testing"

	"github.com/overhear-testbed/overhear/drivers/vm"
	"github.com/overhear-testbed/overhear/drivers/vm/vmtest"
	"github.com/overhear-testbed/overhear/internal/testenv"
)

// The hosts of TestProvisioning have no radios, so the script that the playbook calls meets a real kernel here.
func TestABlockedRadioWithNoCountryIsEnabled(t *testing.T) {
	vmtest.Require(t)
	script, err := os.ReadFile("../../packaging/overhear-agent/usr/libexec/overhear-agent/enable-radio")
	check(t, err)
	testenv.Program(t, "iw", "/usr/sbin/iw")
	guest := vmtest.Boot(t, vm.Config{
		Programs: []string{testenv.Program(t, "rfkill", "/usr/sbin/rfkill")}, Files: map[string][]byte{"/bin/enable-radio": script},
	})
	for _, step := range []struct{ script, want string }{
		// Wi-Fi starts blocked, as on Raspberry Pi OS, and wireless-regdb is installed after the boot, as on Debian.
		{`rmmod mac80211_hwsim mac80211 cfg80211 rfkill; mv /lib/firmware /lib/later; cd /lib/modules
			insmod rfkill.ko default_state=0; insmod cfg80211.ko; insmod mac80211.ko; insmod mac80211_hwsim.ko radios=1
			until dmesg | grep -q 'failed to load regulatory.db'; do usleep 10000; done; mv /lib/later /lib/firmware
			ip link set wlan0 up; iw reg set DE; sleep 0.5; iw reg get`, `(?s)RF-kill.*country 00`},
		{`enable-radio DE && ip link set wlan0 up && iw reg get`, `\Aunblocked Wi-Fi\nset the country to DE\nglobal\ncountry DE`},
		{`enable-radio DE; echo $?`, `\A0\n\z`},
		{`enable-radio US && iw reg get`, `^country US`},
		{`enable-radio UK; echo $?`, `did not take the country UK.*\n1$`},
	} {
		output, _ := guest.Exec(t.Context(), step.script) // what it printed tells more
		expect(t, output, step.want)
	}
}
