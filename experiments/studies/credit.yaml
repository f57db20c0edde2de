# Radunović et al.: coded routing with credits, against a single path and MORE
#
# "Toward Practical Opportunistic Routing with Intra-session Network Coding for Mesh Networks", section V.
# They used Roofnet's links, which --topology takes, and 4 or 8 flows. "About 90%" counts as over 80%.
# quick: {repetitions: 3, warmup: 15s, duration: 8s}
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
algorithms:
  - credit-singlepath
  - {name: credit, label: published, order: useful, pressure: generation}
  - {name: credit, label: repaired}
  - {name: more, yield: true}
flows: [{random: 4}]
warmup: 30s
duration: 20s
repetitions: 20
robust: true

cases:                      # section IV-B defines the random schedule twice; size does not matter in slots
  ideal:
    medium: &slots {mac: slotted, interference: "80211", scheduler: random, signalling: ideal, link_state: known}
    packet_bytes: 16
  ideal with collisions: {medium: {<<: *slots, interference: csma}, packet_bytes: 16, warmup: 50s}
  default: {warmup: 80s}

claims:
  - {says: Utility is above the single path's in about 90% of runs, statistic: wins, metric: utility, of: published, above: 0.8}
  - {says: The same when repaired, statistic: wins, metric: utility, of: repaired, above: 0.8}
  - {says: The total rate is above the single path's in over 80% of runs, statistic: wins, of: published, above: 0.8}
  - {says: Fairness is above the single path's in over half of the runs, statistic: wins, metric: jain, of: published, above: 0.5}
  - {says: Utility is above MORE's in about 90% of runs, statistic: wins, metric: utility, of: published, against: more, above: 0.8}
  - {says: The total rate is above MORE's in almost all runs, statistic: wins, of: published, against: more, above: 0.8}
  - {says: With many flows MORE does worse than the single path, statistic: difference, metric: utility, of: more, below: 0}
