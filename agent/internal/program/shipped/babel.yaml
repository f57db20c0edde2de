daemon: [
  babeld, -c, /dev/null, -I, /tmp/babeld.pid, -S, /tmp/babeld.state, -h, "{hello}",
  -C, "skip-kernel-setup true",
  -C, "redistribute local ip {address}/32 allow", -C, "redistribute local deny",
  -C, "interface {interface} type wireless",
]
version: [babeld, -V]
parameters:
  hello: {type: number, default: 4, min: 0.1, max: 600, help: The seconds between hellos.}
