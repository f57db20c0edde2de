# Calls, video, web transfers, and calls beside a bulk transfer, all through one gateway
#
# Each case is judged as its users would: by MOS, stalls or completion time. The gateway is n1.
# quick: {repetitions: 2, warmup: 15s, duration: 5s}
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
algorithms: [srcr, etx-unicast, etx, exor, more, handoff]
flows: [{name: calls, random: 1, to: n1, traffic: voice}]
packet_bytes: 1500
warmup: 55s    # srcr probes at four rates
duration: 20s
repetitions: 15
robust: true

cases:
  one call: {}
  four calls: {flows.0.random: 4}
  video: {flows: [{random: 1, from: n1, traffic: video, rate_kbps: 500}]}
  web: {flows: [{random: 4, from: n1, traffic: tcp, bytes: 50000, per_second: 0.2}]}
  calls and bulk:
    flows: [{name: calls, random: 2, to: n1, traffic: voice}, {name: bulk, random: 1, from: n1, traffic: tcp}]

claims:
  - {says: Overhearing packet by packet improves calls, statistic: difference, metric: mos, of: exor, above: 0, at: {case: [one call, four calls, calls and bulk]}}
  - {says: Coded overhearing stalls video less, statistic: difference, metric: stall_share, of: more, below: 0, at: {case: [video]}}
  - {says: Coded overhearing shortens web transfers, metric: completion_mean_ms, of: more, below: 1, at: {case: [web]}}
  - {says: Coded overhearing speeds up bulk TCP, metric: goodput_kbps, group: bulk, of: more, above: 1, at: {case: [calls and bulk]}}
