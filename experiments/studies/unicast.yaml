# Every unicast algorithm on one footing, under light, heavy and many-flow load
#
# All take turns with hidden senders, so the ranking compares routing. The claims are what the field commonly expects.
# quick: {repetitions: 2, warmup: 15s, duration: 5s}
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
algorithms:
  - {name: etx, yield: true}
  - {name: etx, label: etx-no-turns}
  - {name: more, yield: true}
  - credit
  - credit-singlepath
  - handoff
  - {name: mulpro, yield: true}
  - {name: singlepro, yield: true}
  - {name: dorcd, yield: true}
  - {name: exor, yield: true}
  - {name: divbar, yield: true}
  - {name: edivbar, yield: true}
  - {name: backpressure, yield: true}
  - {name: parn, yield: true}
flows: [{random: 3, min_hops: 2, traffic: poisson, rate_pps: 5}]
warmup: 40s
duration: 15s
repetitions: 10
robust: true

cases:
  default light: {}
  default heavy: {flows: &heavy [{random: 1, min_hops: 2}]}
  default many: {flows: &many [{random: 8}], warmup: 80s}
  ideal light:              # the papers' model: no collisions, signalling is free, and size does not matter
    <<: &ideal
      medium: {mac: slotted, interference: "80211", scheduler: random, signalling: ideal, link_state: known}
      packet_bytes: 16
      warmup: 20s
  ideal heavy: {<<: *ideal, flows: *heavy, warmup: 70s}
  ideal many: {<<: *ideal, flows: *many}

claims:
  - {says: Coded overhearing speeds up a lone flow, of: more, above: 1, at: &lone {case: [ideal heavy, default heavy]}}
  - {says: Overhearing packet by packet speeds up a lone flow, of: exor, above: 1, at: *lone}
  - {says: Turns raise the utility of many flows, statistic: difference, metric: utility, of: etx, against: etx-no-turns, above: 0, at: {case: [default many]}}
  - {says: Flow control raises it further, statistic: difference, metric: utility, of: credit-singlepath, above: 0, at: &several {case: [ideal many, default many]}}
  - {says: Overhearing raises it further still, statistic: difference, metric: utility, of: handoff, against: credit-singlepath, above: 0, at: *several}
  - {says: Back-pressure adds delay at light load, metric: delay_mean_ms, of: backpressure, above: 1, at: {case: [ideal light, default light]}}
