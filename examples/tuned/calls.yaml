# Three calls: handoff as shipped, against the others when tuned.
#
#   overhear tune examples/tuned/calls.yaml --out tuned.yaml --budget 100 --metric on_time
#   overhear run tuned.yaml
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
medium: {link_state: known}
algorithms:
  - {name: handoff, generation: 24, next_hops: 4, k: 0, toll: -1, flush: 100ms, yield: true}    # its defaults, held
  - etx
  - etx-unicast
  - srcr
  - more
  - exor
  - parn
flows: [{random: 3, traffic: voice}]
warmup: 3s
duration: 10s
repetitions: 20
robust: true
