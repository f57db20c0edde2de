# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 9 with its own handshake, retry limit and DIVBAR.
# docs/algorithms/dorcd.md explains the algorithms.
topology: {file: two-rates.csv}   # grid.yaml's links, and made-up better ones at 1 Mb/s for FOs and adverts
medium: {model: graph}
algorithms:
  - {name: exor, handshake: strict}
  - {name: divbar, handshake: strict, wander: 64}
  - {name: edivbar, handshake: strict}
  - {name: dorcd, handshake: strict}
  - {name: dorcd, label: dorcd-pipelined}
flows:
  - {pattern: to-sink, to: n1, traffic: poisson, rate_pps: 1}
packet_bytes: 512
repetitions: 5
sweep:
  flows.0.rate_pps: [1, 2, 5]
