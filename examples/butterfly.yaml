# Coded multicast against a tree, on the butterfly. A tree carries one link's worth, and
# coding up to two. docs/algorithms/multicast.md explains the algorithms.
#
#   overhear bound examples/butterfly.yaml
#   overhear run examples/butterfly.yaml
topology: {file: butterfly.csv}
medium: {mac: slotted, interference: none, link_state: known}

algorithms:
  - multicast-tree
  - multicast
  - {name: multicast, label: identity, scaling: identity}

flows:
  - {from: s, to: [t1, t2], traffic: cbr, rate_pps: 150}

warmup: 0s                  # so that the report shows the first iterations
duration: 60s
repetitions: 3

sweep:
  flows.0.rate_pps: [100, 150, 185]
