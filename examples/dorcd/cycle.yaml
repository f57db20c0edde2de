# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 11: delay against T_c, in multiples of T_s.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
medium: {model: graph}
algorithms: [{name: dorcd, retries: 30}]
flows:
  - {pattern: to-sink, to: n1, traffic: poisson, rate_pps: 8}
packet_bytes: 512
warmup: 20s
duration: 60s
repetitions: 5
sweep:
  algorithms.0.cycle: [1, 2, 4, 16]
  flows.0.rate_pps: [8, 13]
