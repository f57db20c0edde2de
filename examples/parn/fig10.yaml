# Fig. 10: probabilistic splitting against token buckets.
# After Athanasopoulou et al., "Backpressure-based Packet-by-Packet Adaptive Routing in Communication
# Networks". docs/algorithms/parn.md explains the algorithms.
#
# wireless.csv is one draw of {kind: grown, nodes: 30, p: 1}. Without XOR it carries at most 23.4 packets/s from each node.
topology: {file: wireless.csv}
medium: {mac: slotted, scheduler: lwf, interference: 2-hop, signalling: ideal, link_state: known}

algorithms:
  - {name: parn, label: splitting, routing: splitting}
  - {name: parn, label: buckets, routing: buckets}

flows:
  - {pattern: by-degree, traffic: poisson, rate_pps: 1}

packet_bytes: 16    # size does not matter in slots
warmup: 40s
duration: 40s
repetitions: 3

sweep:
  load: [6, 12, 16, 19]    # packets/s from each node: 1,000 times the paper's λ
