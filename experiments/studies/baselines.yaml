# Our baseline and three algorithms against stock 802.11 unicast, which published gains are measured over
#
# It needs ACKs from the MAC, so it does not run in a lab with --adapter.
# quick: {repetitions: 2, warmup: 15s, duration: 5s}
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
algorithms: [etx-unicast, {name: etx-unicast, label: etx-unicast-rts, rts: true}, srcr, etx, more, exor, handoff]
flows: [{random: 1, min_hops: 2}]
warmup: 45s    # srcr probes at four rates
duration: 20s
repetitions: 15
robust: true

cases:
  default heavy: {}
  ideal heavy: {medium: {signalling: ideal, link_state: known}}    # frames still collide, but ACKs are free

claims:
  - {says: Coded overhearing beats stock unicast, of: more, above: 1, at: &lone {case: [ideal heavy, default heavy]}}
  - {says: Overhearing packet by packet beats stock unicast, of: exor, above: 1, at: *lone}
  - {says: So does a single path with block acknowledgements, of: etx, above: 1, at: *lone}
  - {says: RTS/CTS does not speed up a lone flow, of: etx-unicast-rts, below: 1, at: {case: [default heavy]}}
