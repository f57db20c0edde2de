# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 10: delay against M, the most candidates.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
medium: {model: graph}
algorithms: [{name: dorcd, retries: 30}]
flows:
  - {pattern: to-sink, to: n1, traffic: poisson, rate_pps: 2}
packet_bytes: 512
repetitions: 5
sweep:
  algorithms.0.diversity: [1, 2, 3, 4, 8]
  flows.0.rate_pps: [2, 10]
