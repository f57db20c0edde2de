# Multicast for the longest lifetime. The quickest way is through d, whose battery is small.
# docs/algorithms/multicast.md explains the algorithms.
#
#   overhear bound examples/lifetime.yaml
#   overhear run examples/lifetime.yaml
topology: {file: lifetime.csv}

# As in the paper, only payloads cost energy. With inband signalling, headers and adverts do too.
medium: {mac: slotted, interference: none, link_state: known, signalling: ideal}

energy:
  battery_j: 10
  distance_m: 25
  mains: [s, t1, t2, t3]
  nodes:
    - {name: d, battery_j: 1}

algorithms:
  - {name: multicast, label: delay, objective: delay}
  - {name: multicast, label: lifetime, objective: lifetime}
  - {name: multicast, label: metered, objective: lifetime, marginals: measured}

flows:
  - {from: s, to: [t1, t2, t3], traffic: cbr, rate_pps: 128}

warmup: 15s
duration: 60s
repetitions: 3
