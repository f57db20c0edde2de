# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 9: every node of a grid sends to a corner.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
medium: {model: graph}
algorithms:                 # with the paper's 7 retries, hidden senders cost all four over 1%
  - {name: exor, retries: 30}
  - {name: divbar, retries: 30}
  - {name: edivbar, retries: 30}
  - {name: dorcd, retries: 30}
flows:
  - {pattern: to-sink, to: n1, traffic: poisson, rate_pps: 2}
packet_bytes: 512
warmup: 20s
repetitions: 5
sweep:
  flows.0.rate_pps: [2, 5, 8, 11, 13]
