# Athanasopoulou et al.: whether XOR coding raises PARN's capacity, at every load
#
# "Backpressure-based Packet-by-Packet Adaptive Routing in Communication Networks", Figs. 7 and 8, on a grid of 16 nodes
# so that every repetition has the same capacity. Below it both deliver everything, so a gain counts from 2%.
# quick: {repetitions: 2, warmup: 10s, duration: 3s}
topology:
  generate: {kind: grid, nodes: 16, p: 1}
algorithms:
  - {name: parn, m: 10, detour: 0}
  - {name: parn, m: 10, detour: 0, label: xor, xor: true}
flows: [{pattern: by-degree, traffic: poisson, rate_pps: 1}]
packet_bytes: 500
warmup: 60s
duration: 15s
repetitions: 5
robust: true

sweep:
  load: [0.8, 1, 1.2, 1.5]
cases:                      # packets/s from each node, at a load of 1
  ideal:
    medium: {mac: slotted, scheduler: lwf, interference: 2-hop, signalling: ideal, link_state: known}
    packet_bytes: 16
    warmup: 20s
    flows.0.rate_pps: 84    # the most that any routing carries without XOR
  default: {flows.0.rate_pps: 20}

claims:
  - {says: Coding raises capacity, of: xor, above: 1.02}
