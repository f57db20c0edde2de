# How many calls to a gateway can this mesh carry with each algorithm?
topology: {generate: {kind: random, nodes: 25, neighbours: 7, p: 0.95, edge_p: 0.2}}
algorithms: [srcr, etx, exor, handoff]
flows: [{random: 1, to: n1, max_hops: 3, traffic: voice}]
medium: {link_state: known}
warmup: 5s
duration: 15s
sweep: {flows.0.random: [1, 2, 3, 4]}
