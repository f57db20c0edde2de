# Figs. 8 and 9: M on a wireless network, with coding.
# After Athanasopoulou et al., "Backpressure-based Packet-by-Packet Adaptive Routing in Communication
# Networks". docs/algorithms/parn.md explains the algorithms.
#
# wireless.csv is one draw of {kind: grown, nodes: 30, p: 1}. Without XOR it carries at most 23.4 packets/s from each node.
topology: {file: wireless.csv}
medium: {mac: slotted, scheduler: lwf, interference: 2-hop, signalling: ideal, link_state: known}

algorithms:
  - {name: parn, label: parn-m10, m: 10}
  - {name: parn, label: xor-m0, m: 0, xor: true}
  - {name: parn, label: xor-m10, m: 10, xor: true}

flows:
  - {pattern: by-degree, traffic: poisson, rate_pps: 1}

packet_bytes: 16    # size does not matter in slots
warmup: 40s
duration: 40s
repetitions: 3

sweep:
  load: [12, 19, 23, 26]    # packets/s from each node: 1,000 times the paper's λ
