# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, both grids in the model of section V: no interference.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}
algorithms: [exor, divbar, edivbar, dorcd, {name: dorcd, label: dorcd-10ms, advert: 10ms}]
flows:
  - {pattern: to-sink, to: n1, except: [n10], traffic: poisson, rate_pps: 30}
packet_bytes: 512
warmup: 5s
duration: 15s
repetitions: 2
sweep:
  topology.generate.kind: [grid, barriers]
  flows.0.rate_pps: [30, 60, 90]
