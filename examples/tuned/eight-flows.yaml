# Eight saturated flows: handoff as shipped, against the others when tuned.
#
#   overhear tune examples/tuned/eight-flows.yaml --out tuned.yaml --budget 100 --metric utility
#   overhear run tuned.yaml
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
medium: {link_state: known}
algorithms:
  - {name: handoff, generation: 24, next_hops: 4, k: 0, toll: -1, flush: 100ms, yield: true}    # its defaults, held
  - etx
  - more
  - credit
  - credit-singlepath
  - mulpro
  - exor
  - parn
flows: [{random: 8}]
warmup: 15s
duration: 15s
repetitions: 15
robust: true
