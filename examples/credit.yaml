# Credits against their baselines, as in Radunović et al., "Toward Practical Opportunistic
# Routing with Intra-session Network Coding for Mesh Networks", section V-B, and again on the
# default medium. They used Roofnet: put a measured table in place of the generated network.
# docs/algorithms/credit.md explains the algorithms.
#
#   overhear run examples/credit.yaml
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}

algorithms: [credit-singlepath, credit, handoff, more, etx]

flows:
  - {random: 4}

warmup: 15s
duration: 30s
repetitions: 5

sweep:
  medium:
    - {mac: slotted, interference: "80211", scheduler: random, signalling: ideal, link_state: known}
    - {mac: dcf}
