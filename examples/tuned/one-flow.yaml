# One saturated flow: handoff as shipped, against the others when tuned.
#
#   overhear tune examples/tuned/one-flow.yaml --out tuned.yaml --budget 100 --metric throughput_pps
#   overhear run tuned.yaml
topology:
  generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}
medium: {link_state: known}
algorithms:
  - {name: handoff, generation: 24, next_hops: 4, k: 0, toll: -1, flush: 100ms, yield: true}    # its defaults, held
  - etx
  - srcr
  - more
  - credit
  - credit-singlepath
  - mulpro
  - exor
  - edivbar
  - parn
  - {name: credit, label: credit-rates, rate_choice: true}
  - {name: handoff, label: handoff-rates, rate_choice: true, generation: 24, next_hops: 4, k: 0, toll: -1, flush: 100ms, yield: true}
flows: [{random: 1, min_hops: 2}]
warmup: 5s
duration: 10s
repetitions: 20
robust: true
