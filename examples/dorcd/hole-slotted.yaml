# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, Fig. 5 in the model of section V: no interference.
# docs/algorithms/dorcd.md explains the algorithms.
topology:
  generate: {kind: hole, size: 2}
medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}
algorithms:
  - exor
  - divbar
  - edivbar
  - dorcd
  - {name: dorcd, label: dorcd-50ms, advert: 50ms}
flows:                      # the short path carries 790 packets/s
  - {from: n1, to: n7, traffic: poisson, rate_pps: 100}
  - {from: n2, to: n7, traffic: poisson, rate_pps: 600}
packet_bytes: 512
duration: 100s
repetitions: 5
sweep:
  flows.0.rate_pps: [100, 250, 400]
