---
overhear_adapter: auto
overhear_port: 7447
overhear_relays: {}
overhear_agent_flags: []
overhear_volatile_logs: true
overhear_remove_data: false
overhear_baselines: false
overhear_programs: ""
overhear_program_packages: []
