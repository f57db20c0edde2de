# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Figs. 5 and 6: n2 congests the short path from n1 to n7.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: hole, size: 2}
medium: {model: graph}
algorithms:                 # with the paper's 7 retries, hidden senders cost all four over 1%
  - {name: exor, retries: 30}
  - {name: divbar, retries: 30}
  - {name: edivbar, retries: 30}
  - {name: dorcd, retries: 30}
flows:
  - {from: n1, to: n7, traffic: poisson, rate_pps: 50}
  - {from: n2, to: n7, traffic: poisson, rate_pps: 75}
packet_bytes: 512
warmup: 20s
duration: 120s
repetitions: 5
sweep:
  flows.0.rate_pps: [50, 150, 175, 200]
