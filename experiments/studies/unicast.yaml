# Every unicast algorithm on one footing, under light, heavy and many-flow load
#
# The claims are what the field commonly expects, and not one paper's.
# quick: {repetitions: 2, warmup: 15s, duration: 5s}
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
algorithms: [etx, more, credit, credit-singlepath, handoff, mulpro, singlepro, dorcd, exor, divbar, edivbar, backpressure, parn]
flows: &light [{random: 3, min_hops: 2, traffic: poisson, rate_pps: 5}]
warmup: 20s
duration: 20s
repetitions: 15

cases:
  default light: {}
  default heavy: {flows: &heavy [{random: 1, min_hops: 2}]}
  default many: {flows: &many [{random: 8}]}
  ideal light:              # the papers' model: no collisions, and signalling is free
    medium: &ideal {mac: slotted, interference: "80211", scheduler: random, signalling: ideal, link_state: known}
  ideal heavy: {medium: *ideal, flows: *heavy}
  ideal many: {medium: *ideal, flows: *many}

claims:
  - {says: Coded overhearing speeds up a lone flow, of: more, above: 1, at: &lone {case: [ideal heavy, default heavy]}}
  - {says: Overhearing packet by packet speeds up a lone flow, of: exor, above: 1, at: *lone}
  - {says: Flow control raises the utility of many flows, statistic: difference, metric: utility, of: credit-singlepath, above: 0, at: &several {case: [ideal many, default many]}}
  - {says: Overhearing raises it further, statistic: difference, metric: utility, of: handoff, against: credit-singlepath, above: 0, at: *several}
  - {says: Back-pressure adds delay at light load, metric: delay_mean_ms, of: backpressure, above: 1, at: {case: [ideal light, default light]}}
