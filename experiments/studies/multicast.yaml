# Cui, Xue and Nahrstedt: coded multicast, against a tree
#
# "Optimal Distributed Multicast Routing using Network Coding". It has proofs and no simulations, so these claims
# are what follows from its model, in which links do not interfere and signalling is free.
# quick: {repetitions: 4, duration: 10s}
topology:
  generate: {kind: random, nodes: 12, neighbours: 5, p: 1}
algorithms:
  - multicast-tree
  - multicast
flows: [{from: n1, to: [n2, n3, n4]}]
energy: {battery_j: 100, mains: [n1, n2, n3, n4]}
warmup: 20s
duration: 30s
repetitions: 20
robust: true

cases:
  ideal:
    medium: &wires {mac: slotted, interference: none, signalling: ideal, link_state: known}
    topology.capacity: 100
  default: {}
  ideal lifetime:
    medium: *wires
    topology.capacity: 100
    algorithms.1.objective: lifetime
    flows.0: &steady {from: n1, to: [n2, n3, n4], traffic: cbr, rate_pps: 40}
  default lifetime:
    algorithms.1.objective: lifetime
    flows.0: *steady

claims:
  - {says: Coding carries more than a tree, of: multicast, above: 1, at: &saturated {case: [ideal, default]}}
  - {says: It comes within 20% of the smallest max-flow, statistic: mean, metric: optimum_share, of: multicast, above: 0.8, at: *saturated}
  - {says: Routing for lifetime outlasts a tree, metric: lifetime_s, of: multicast, above: 1, at: {case: [ideal lifetime, default lifetime]}}
