# Two nodes exchange packets through a relay, one sender at a time: Fig. 2 of Athanasopoulou et al.
# Each gets 250 packets/s, or 333 with XOR. docs/algorithms/parn.md explains the algorithms.
topology:
  generate: {kind: line, nodes: 3, p: 1}
medium: {mac: slotted, scheduler: lwf, interference: single, signalling: ideal, link_state: known}

algorithms:
  - backpressure
  - {name: backpressure, label: backpressure-xor, xor: true}
  - parn
  - {name: parn, label: parn-xor, xor: true}
  - {name: parn, label: parn-e0, epsilon: 0}
  - {name: parn, label: parn-e0-xor, epsilon: 0, xor: true}

flows:
  - {from: n1, to: n3}
  - {from: n3, to: n1}

warmup: 2s
repetitions: 3

sweep:
  medium.scheduler: [lwf, random]    # under random, each node picks its own heaviest link
