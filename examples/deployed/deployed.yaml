# Needs radios, or: overhear lab up --vm --topology links.csv
topology: {file: links.csv}
algorithms: [etx, handoff, srcr, 80211s, batman-adv, {name: batman-adv, version: V, label: batman-v}, babel]
flows: [{from: a, to: d}]
medium: {rate_mbps: 2}
warmup: 8s
duration: 12s
repetitions: 4
survey_frames: 0
