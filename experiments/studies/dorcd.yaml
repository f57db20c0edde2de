# Bhorkar, Naghshvar and Javidi: D-ORCD, against ExOR, DIVBAR and E-DIVBAR
#
# "Opportunistic Routing with Congestion Diversity in Wireless Ad Hoc Networks", section IV. Its control
# frames are quick and seldom lost, for which ideal signalling stands. The hole is a reconstruction.
# quick: {repetitions: 3, warmup: 10s, duration: 10s}
topology:
  generate: {kind: grid, nodes: 16, diagonal_p: 0.3}
algorithms:                 # with the paper's 7 retries, hidden senders cost each over 1% of its packets
  - {name: dorcd, retries: 30}
  - {name: exor, retries: 30}
  - {name: divbar, retries: 30}
  - {name: edivbar, retries: 30}
  - {name: dorcd, retries: 30, label: dorcd-m1, diversity: 1}
  - {name: dorcd, retries: 30, label: dorcd-slow, cycle: 16}
flows: [{pattern: to-sink, to: n1, traffic: poisson, rate_pps: 11}]
packet_bytes: 512
warmup: 20s
duration: 60s
repetitions: 10

cases:                      # each has about the most load that dorcd carries there under model: graph
  ideal:
    medium: &ideal {model: graph, signalling: ideal, link_state: known}
    load: 2.5
  default: {}
  ideal hole:
    medium: *ideal
    topology: &hole {generate: {kind: hole, size: 2}}
    flows: &congested
      - {from: n1, to: n7, traffic: poisson, rate_pps: 175}
      - {from: n2, to: n7, traffic: poisson, rate_pps: 75}
  ideal hole without interference:    # the model of the paper's proofs
    medium: {mac: slotted, interference: none, signalling: ideal, link_state: known}
    topology: *hole
    flows:
      - {from: n1, to: n7, traffic: poisson, rate_pps: 400}
      - {from: n2, to: n7, traffic: poisson, rate_pps: 600}
  default hole: {topology: *hole, flows: *congested}

claims:
  - {says: ExOR has more delay on a congested short path, metric: delay_mean_ms, of: exor, above: 1, at: &holes {case: [ideal hole, ideal hole without interference, default hole]}}
  - {says: E-DIVBAR has more delay beside a dead end, metric: delay_mean_ms, of: edivbar, above: 1, at: *holes}
  - {says: ExOR has more delay on a loaded grid, metric: delay_mean_ms, of: exor, above: 1, at: &grids {case: [ideal, default]}}
  - {says: DIVBAR has more delay on the grid, metric: delay_mean_ms, of: divbar, above: 1, at: *grids}
  - {says: E-DIVBAR is close to D-ORCD on the grid, metric: delay_mean_ms, of: edivbar, above: 0.67, below: 1.5, at: *grids}
  - {says: Four candidates give less delay than one, metric: delay_mean_ms, of: dorcd, against: dorcd-m1, below: 1, at: *grids}
  - {says: A long computation cycle adds delay under load, metric: delay_mean_ms, of: dorcd-slow, above: 1, at: *grids}
