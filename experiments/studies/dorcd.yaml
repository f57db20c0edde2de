# Bhorkar, Naghshvar and Javidi: D-ORCD, against ExOR, DIVBAR and E-DIVBAR
#
# "Opportunistic Routing with Congestion Diversity in Wireless Ad Hoc Networks", section IV. The ideal cases have its
# handshake, with forwarding orders at 1 Mb/s, and the default ones ours. The hole is a reconstruction.
# quick: {repetitions: 2, warmup: 10s, duration: 8s}
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
algorithms:
  - dorcd
  - exor
  - {name: divbar, wander: 64}
  - edivbar
  - {name: dorcd, label: dorcd-m1, diversity: 1}
  - {name: dorcd, label: dorcd-slow, cycle: 16}
  - {name: divbar, label: divbar-repaired}
flows: [{pattern: to-sink, to: n1, traffic: poisson, rate_pps: 9}]
packet_bytes: 512
warmup: 40s
duration: 40s
repetitions: 10
robust: true

cases:                      # the loads are near what the paper's handshake, or the short path, carries
  ideal:
    <<: &paper
      medium: {link_state: known}
      algorithms.0.handshake: strict
      algorithms.1.handshake: strict
      algorithms.2.handshake: strict
      algorithms.3.handshake: strict
      algorithms.4.handshake: strict
      algorithms.5.handshake: strict
      algorithms.6.handshake: strict
      warmup: 10s
  default: {}
  ideal hole:
    <<: *paper
    topology: &hole {generate: {kind: hole, size: 2}}
    flows: &congested
      - {name: source, from: n1, to: n7, traffic: mmpp, rate_pps: 60}
      - {from: n2, to: n7, traffic: poisson, rate_pps: 30}
  ideal hole without interference:    # the model of the paper's proofs
    medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}
    topology: *hole
    flows:
      - {name: source, from: n1, to: n7, traffic: poisson, rate_pps: 150}
      - {from: n2, to: n7, traffic: poisson, rate_pps: 600}
    warmup: 10s
  default hole: {topology: *hole, flows: *congested, load: 2}

claims:                     # on the hole, the paper measures only the packets of n1
  - {says: ExOR has more delay on a congested short path, metric: delay_mean_ms, group: source, of: exor, above: 1, at: &holes {case: [ideal hole, ideal hole without interference, default hole]}}
  - {says: E-DIVBAR has more delay beside a dead end, metric: delay_mean_ms, group: source, of: edivbar, above: 1, at: *holes}
  - {says: ExOR has more delay on a loaded grid, metric: delay_mean_ms, of: exor, above: 1, at: &grids {case: [ideal, default]}}
  - {says: DIVBAR has more delay on the grid, metric: delay_mean_ms, of: divbar, above: 1, at: *grids}
  - {says: E-DIVBAR is close to D-ORCD on the grid, metric: delay_mean_ms, of: edivbar, above: 0.67, below: 1.5, at: *grids}
  - {says: Four candidates give less delay than one, metric: delay_mean_ms, of: dorcd, against: dorcd-m1, below: 1, at: *grids}
  - {says: A long computation cycle adds delay under load, metric: delay_mean_ms, of: dorcd-slow, above: 1, at: *grids}
