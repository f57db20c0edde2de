# The distributed form, on 802.11 with hidden senders, in-band signalling and probed links.
# The paper has no such experiment. docs/algorithms/parn.md explains the algorithms.
topology:
  generate: {kind: random, nodes: 20, neighbours: 6, p: 1, edge_p: 0.5}
medium: {model: graph}

algorithms:
  - etx
  - backpressure
  - parn
  - {name: backpressure, label: backpressure-plain, detour: 0}
  - {name: parn, label: parn-plain, detour: 0}

flows:
  - {random: 4, min_hops: 2, traffic: saturated, rate_pps: 10}

duration: 20s
repetitions: 10

sweep:
  flows.0.traffic: [poisson, saturated]
