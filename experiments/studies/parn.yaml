# Athanasopoulou et al.: shadow queues (PARN), against classic back-pressure
#
# "Backpressure-based Packet-by-Packet Adaptive Routing in Communication Networks", section VIII, on networks drawn as theirs was.
# Shadow queues start at their steady level, which would take minutes to reach. "About the same" counts as within a quarter.
# quick: {repetitions: 2, warmup: 10s, duration: 3s}
topology:
  generate: {kind: grown, nodes: 30, p: 1}
algorithms:                 # as published, with no charge for a detour
  - &parn {name: parn, m: 10, detour: 0}
  - {name: backpressure, detour: 0}
  - {<<: *parn, label: parn-m2, m: 2}
  - {<<: *parn, label: no-extra, extra_activation: false}
  - {<<: *parn, label: buckets, routing: buckets}
  - {<<: *parn, label: xor, xor: true}
  - {name: backpressure, label: backpressure-repaired}
flows: [{pattern: by-degree, traffic: poisson, rate_pps: 1}]
packet_bytes: 500
warmup: 60s
duration: 20s
repetitions: 6
robust: true

cases:                      # a load is packets/s from each node, here about half of what parn carries
  ideal:
    medium: {mac: slotted, scheduler: lwf, interference: 2-hop, signalling: ideal, link_state: known}
    packet_bytes: 16
    warmup: 20s
    load: 10
  default: {load: 4}

claims:
  - {says: Delay is far below back-pressure's, metric: delay_mean_ms, of: parn, against: backpressure, below: 0.5}
  - {says: The same when back-pressure is charged for detours, metric: delay_mean_ms, of: parn, against: backpressure-repaired, below: 0.5, at: {case: [default]}}
  - {says: Extra link activation lowers delay, metric: delay_mean_ms, of: parn, against: no-extra, below: 1}
  - {says: Delay is about the same for any M well above 0, metric: delay_mean_ms, of: parn-m2, above: 0.8, below: 1.25}
  - {says: Token buckets have about the delay of splitting, metric: delay_mean_ms, of: buckets, above: 0.8, below: 1.25}
  - {says: Coding raises delay at moderate load, metric: delay_mean_ms, of: xor, above: 1}
