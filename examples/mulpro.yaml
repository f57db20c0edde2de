# The setting of Han and Qian, "The Implementation of One Opportunistic Routing in
# Wireless Networks", section 5. docs/algorithms/mulpro.md explains the algorithms.
#
#   overhear run examples/mulpro.yaml
topology:
  generate: {kind: random, nodes: 40, neighbours: 10, p: 1, edge_p: 0.7}    # loss averages about 0.2

medium: {model: graph, rate_mbps: 5.5}    # the nearest that 802.11b has to their 4 Mb/s

algorithms: [singlepro, mulpro, more]

flows:
  - {random: 8}

packet_bytes: 1000
warmup: 15s
duration: 20s
repetitions: 3

sweep:
  algorithms:               # whole lists, so that all three change generation together
    - [{name: singlepro, generation: 4}, {name: mulpro, generation: 4}, {name: more, generation: 4}]
    - [{name: singlepro, generation: 8}, {name: mulpro, generation: 8}, {name: more, generation: 8}]
    - [{name: singlepro, generation: 32}, {name: mulpro, generation: 32}, {name: more, generation: 32}]
  topology.generate.neighbours: [6, 10, 15]
  flows.0.random: [2, 4, 8]
