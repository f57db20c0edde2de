# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 7: delay at 200 kb/s as the hole grows.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: hole, size: 1}
medium: {model: graph}
algorithms:
  - {name: exor, retries: 30}
  - {name: divbar, retries: 30}
  - {name: divbar, retries: 30, label: divbar-published, wander: 64}
  - {name: divbar, retries: 30, label: divbar-no-ttl, wander: 9999, ttl: 9999}
  - {name: edivbar, retries: 30}
  - {name: dorcd, retries: 30}
flows:
  - {from: n1, to: n7, traffic: mmpp, rate_pps: 49}   # Markov-modulated Poisson
packet_bytes: 512
duration: 60s
repetitions: 5
sweep:
  topology.generate.size: [1, 2, 3, 4, 5]
