package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/overhear-testbed/overhear/drivers"
	"github.com/overhear-testbed/overhear/drivers/dot11"
	"github.com/overhear-testbed/overhear/drivers/dot11/pcap"
	"github.com/overhear-testbed/overhear/drivers/frame"
)

func TestInspect(t *testing.T) {
	var file bytes.Buffer
	w, body := must(pcap.NewWriter(&file)), make([]byte, 40)
	header := file.String()
	frame.Seal(body, frame.Header{Type: frame.Control, Sender: 3, Run: 0xabc, Seq: 17})
	_ = w.Write(0, dot11.AppendFrame(nil, [6]byte{2, 0, 0, 0, 0, 1}, drivers.PHY11g, drivers.Rx{RateMbps: 24, SignalDBm: -48}, body))
	_ = w.Write(0, []byte{0, 0, 99, 0})
	whole := file.String()
	for _, c := range []struct {
		content, flags string
		status         int
		stdout, stderr string
	}{
		{whole, "", 0, `^2 frames in 0.000 s, 1 malformed\n\nsender.*\n02:00:00:00:00:01 +1 +0 +-48.0 \(-48, -48\) +24 \(1\)\n`, `^$`},
		{whole, "--frames", 0, `run 00000abc, node 3, control, seq 17, checksum good\n +2 .* malformed: `, `^$`},
		{whole, "--frames --json", 0, `(?s)"seq":17.*"frames": 2,\s+"malformed": 1,`, `^$`},
		{header, "--frames --json", 0, `"senders": \[\]`, `^$`},
		{whole[:len(whole)-1], "--json", 0, `"frames": 1,`, `note: .*cut short after 1 whole`},
		{whole + strings.Repeat("\xff", 16), "--frames --json", 2, `"frames": 2,`, `damaged`},
	} {
		path := filepath.Join(t.TempDir(), "capture")
		if err := os.WriteFile(path, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		var stdout, stderr bytes.Buffer
		status := execute(t.Context(), append([]string{"inspect", path}, strings.Fields(c.flags)...), &stdout, &stderr)
		if status != c.status || !must(regexp.Match(c.stdout, stdout.Bytes())) || !must(regexp.Match(c.stderr, stderr.Bytes())) ||
			strings.Contains(c.flags, "json") && !json.Valid(stdout.Bytes()) {
			t.Errorf("%q, expecting %s: status %d\n%s%s", c.flags, c.stdout, status, &stdout, &stderr)
		}
	}
}
