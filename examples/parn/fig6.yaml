# Fig. 6: on wires, M with extra link activation.
# After Athanasopoulou et al., "Backpressure-based Packet-by-Packet Adaptive Routing in Communication
# Networks". docs/algorithms/parn.md explains the algorithms.
#
# backbone.csv is made up: 31 random points, joined as a Gabriel graph. It carries at most 235 packets/s from each node.
topology: {file: backbone.csv, capacity: 1000}   # one packet per slot
medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}

algorithms:
  - {name: parn, label: parn-m0, m: 0, epsilon: 0.02}
  - {name: parn, label: parn-m2, m: 2, epsilon: 0.02}
  - {name: parn, label: parn-m10, m: 10, epsilon: 0.02}
  - {name: parn, label: parn-m50, m: 50, epsilon: 0.02}

flows:
  - {pattern: by-degree, traffic: poisson, rate_pps: 1}

packet_bytes: 16    # size does not matter in slots
warmup: 4s
duration: 6s
repetitions: 3

sweep:
  load: [25, 100, 175, 215]    # packets/s from each node: 1,000 times the paper's λ
