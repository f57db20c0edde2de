# Han and Qian: MulPro, against its single path and MORE
#
# "The Implementation of One Opportunistic Routing in Wireless Networks", section 5. Loss averages 0.2, and 5.5 Mb/s
# stands for their 4. "About 85%" counts as over 75%, and "about 70%" as over 60%.
# quick: {repetitions: 3, warmup: 20s, duration: 8s}
topology:
  generate: {kind: random, nodes: 40, neighbours: 10, p: 1, edge_p: 0.7}
algorithms:                 # the first four are as published, with no care for hidden senders
  - {name: singlepro, rest: 0}
  - {name: mulpro, rest: 0}
  - {name: mulpro, rest: 0, label: mulpro-32, generation: 32}
  - {name: more, overdue: 0, generation: 4}
  - {name: singlepro, label: singlepro-repaired, yield: true}
  - {name: mulpro, label: mulpro-repaired, yield: true}
medium: {rate_mbps: 5.5}
flows: [{random: 8}]
warmup: 60s
duration: 20s
repetitions: 20
robust: true

cases:
  ideal:                    # 802.11, with the neighbours' queues and links known
    medium: {rate_mbps: 5.5, model: graph, signalling: ideal, link_state: known}
    warmup: 35s
  default: {}

claims:
  - {says: Utility is above the single path's in about 85% of runs, statistic: wins, metric: utility, of: mulpro, above: 0.75}
  - {says: The same when both are repaired, statistic: wins, metric: utility, of: mulpro-repaired, against: singlepro-repaired, above: 0.75}
  - {says: About 70% of flows get more than on the single path, statistic: flow_wins, of: mulpro, above: 0.6}
  - {says: Utility is above MORE's, statistic: difference, metric: utility, of: mulpro, against: more, above: 0}
  - {says: With several flows MORE does worse than the single path, statistic: difference, metric: utility, of: more, below: 0}
  - {says: Over 90% of packets are delivered, statistic: mean, metric: delivery_ratio, of: mulpro, above: 0.9}
  - {says: Large generations lower the rate, of: mulpro-32, against: mulpro, below: 1}
