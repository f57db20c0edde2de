# Bhorkar, Naghshvar and Javidi's paper on D-ORCD, section III-A: its handshake against the pipelined one.
# docs/algorithms/dorcd.md explains the algorithms.
topology: {file: two-rates.csv}
medium: {model: graph}
algorithms:
  - {name: dorcd, label: strict, handshake: strict}
  - {name: dorcd, label: pipelined}
flows:
  - {from: n4, to: n1}
packet_bytes: 512
duration: 10s
repetitions: 5
sweep:
  topology:
    - {generate: {kind: grid, nodes: 4, p: 1, diagonal_p: 1}}   # one perfect hop
    - {generate: {kind: line, nodes: 4, p: 1}}                  # three, with hidden senders
    - {generate: {kind: line, nodes: 4, p: 0.8, skip_p: 0.3}}
    - {file: two-rates.csv}
