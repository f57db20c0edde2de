source: [iperf3, --client, "{peer}", --time, "0", --interval, "0", --parallel, "{streams}"]
sink: [iperf3, --server, --one-off, --interval, "0", --json]
version: [iperf3, --version]
parameters:
  streams: {type: integer, default: 1, min: 1, max: 32, help: The number of TCP connections.}
metrics:
  throughput_kbps: {path: end.sum_received.bits_per_second, scale: 0.001}
