# Athanasopoulou et al.: shadow queues (PARN), against classic back-pressure
#
# "Backpressure-based Packet-by-Packet Adaptive Routing in Communication Networks", section VIII, on 16 nodes and not 30.
# "About the same" counts as within a quarter.
# quick: {repetitions: 3, warmup: 10s, duration: 5s}
topology:
  generate: {kind: grid, nodes: 16, p: 1}
algorithms:
  - {name: parn, m: 10}
  - backpressure
  - {name: parn, label: parn-m2, m: 2}
  - {name: parn, label: no-extra, m: 10, extra_activation: false}
  - {name: parn, label: buckets, m: 10, routing: buckets}
  - {name: parn, label: xor, m: 10, xor: true}
flows: [{pattern: by-degree, traffic: poisson, rate_pps: 1}]
packet_bytes: 500
warmup: 30s
duration: 30s
repetitions: 6

cases:                      # a load is packets/s from each node
  ideal:
    medium: &ideal {mac: slotted, scheduler: lwf, interference: 2-hop, signalling: ideal, link_state: known}
    load: 40
  default: {load: 10}
  ideal full: {medium: *ideal, load: 84}    # the most that any routing carries without XOR
  default full: {load: 20}                  # about the most that parn does

claims:
  - {says: Delay is far below back-pressure's, metric: delay_mean_ms, of: parn, against: backpressure, below: 0.5, at: &carried {case: [ideal, default]}}
  - {says: Extra link activation lowers delay, metric: delay_mean_ms, of: parn, against: no-extra, below: 1, at: *carried}
  - {says: Delay is about the same for any M well above 0, metric: delay_mean_ms, of: parn-m2, above: 0.8, below: 1.25, at: *carried}
  - {says: Token buckets have about the delay of splitting, metric: delay_mean_ms, of: buckets, above: 0.8, below: 1.25, at: *carried}
  - {says: Coding raises delay at moderate load, metric: delay_mean_ms, of: xor, above: 1, at: *carried}
  - {says: Coding raises capacity, of: xor, above: 1, at: {case: [ideal full, default full]}}
