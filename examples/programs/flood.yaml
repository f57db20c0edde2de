daemon: [python3, "{folder}/flood.py"]
parameters:
  interval: {type: number, default: 1, min: 0.1, max: 60, help: The seconds between floods.}
