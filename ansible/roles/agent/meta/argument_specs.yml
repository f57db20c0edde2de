---
argument_specs:
  main:
    short_description: Make a machine a node of an overhear testbed
    description: The controller must have been set up, since it holds the node's certificate.
    options:
      overhear_country:
        description: The country that the radio is in, as two capital letters. Write Norway as "NO", in quotes.
        required: true
      overhear_adapter:
        description: >-
          The experiment's radio. With auto, it is the only one that can monitor and is not in use.
          If there are several, give a MAC address or a USB port such as 1-1.2. With none, no radio is touched.
        default: auto
      overhear_address:
        description: Where the controller reaches this node. By default ansible_host, or else its name in the inventory.
      overhear_port:
        description: The agent's TCP port.
        type: int
        default: 7447
      overhear_position:
        description: Two or three coordinates in metres, for the testbed file.
        type: list
        elements: float
      overhear_meter:
        description: The node's meter, as in the testbed file. A real one turns I2C on.
        type: dict
      overhear_power:
        description: How the node's power is switched, as in the testbed file.
        type: dict
      overhear_relays:
        description: The relays wired to this board. A key is a GPIO line, and its value the level that cuts the power, high or low.
        type: dict
        default: {}
      overhear_agent_flags:
        description: Further words for the agent's command line.
        type: list
        elements: str
        default: []
      overhear_volatile_logs:
        description: Keep the journal in memory, which spares an SD card. It is then lost at a reboot.
        type: bool
        default: true
      overhear_baselines:
        description: Install batman-adv, babeld and iperf3, and let the agent make the namespaces that they and 802.11s run in.
        type: bool
        default: false
      overhear_programs:
        description: A folder on this computer with programs and their manifests, to install on the node.
        default: ""
      overhear_program_packages:
        description: Debian's packages that those programs need.
        type: list
        elements: str
        default: []
      overhear_dist:
        description: The folder that "make dist" wrote. By default dist, in the current folder.
  remove:
    short_description: Remove the agent, and give its radio back
    options:
      overhear_remove_data:
        description: Also remove the agent's spool and state.
        type: bool
        default: false
