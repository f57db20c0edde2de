---
overhear_agent_controller: "{{ groups.overhear_controller[0] }}"
overhear_agent_time_server: >-
  {{ hostvars[overhear_agent_controller].overhear_address
     | default(hostvars[overhear_agent_controller].ansible_host) | default(overhear_agent_controller) }}
# A name that no other adapter can get, as wlan0 and wlan1 may swap at a reboot.
overhear_agent_interface: wloverhear
overhear_agent_radios: "{{ overhear_agent_discovery.stdout_lines | map('from_json') | list }}"
overhear_agent_usable: "{{ overhear_agent_radios | selectattr('monitor') | rejectattr('in_use') | list }}"
overhear_agent_chosen: >-
  {{ overhear_agent_usable if overhear_adapter == 'auto' else
     overhear_agent_usable | selectattr('mac', 'eq', overhear_adapter | lower) | list
     + overhear_agent_usable | selectattr('port', 'eq', overhear_adapter) | list }}
overhear_agent_radio: "{{ overhear_agent_chosen | first | default({}) }}"
overhear_agent_has_meter: "{{ overhear_meter.chip | default('emulated') != 'emulated' }}"
overhear_agent_programs: /etc/overhear/programs
overhear_agent_programs_source: "{{ [lookup('ansible.builtin.env', 'PWD'), overhear_programs | expanduser] | path_join }}"
overhear_agent_sandboxes: "{{ overhear_baselines | bool or overhear_programs != '' }}"
overhear_agent_modules: "{{ ['tun'] + (['batman-adv'] if overhear_baselines | bool else []) }}"
overhear_agent_files:
  - {template: agent.env, path: /etc/overhear/agent.env, notify: Restart the agent, wanted: true}
  - {template: modprobe.conf, path: /etc/modprobe.d/overhear.conf, notify: Tell Raspberry Pi OS the country, wanted: true}
  - {template: usb.rules, path: /etc/udev/rules.d/90-overhear-usb.rules, notify: Apply udev's rules, wanted: true}
  - template: radio.link
    path: /etc/systemd/network/10-overhear-radio.link
    notify: Apply udev's rules
    wanted: "{{ overhear_adapter != 'none' }}"
  - template: NetworkManager.conf
    path: /etc/NetworkManager/conf.d/90-overhear.conf
    notify: Reload NetworkManager
    wanted: "{{ overhear_adapter != 'none' }}"
  - template: modules.conf
    path: /etc/modules-load.d/overhear.conf
    notify: Turn I2C on
    wanted: "{{ overhear_agent_has_meter }}"
  - template: network-modules.conf
    path: /etc/modules-load.d/overhear-network.conf
    notify: Load the network modules
    wanted: "{{ overhear_agent_sandboxes }}"
  - template: sandbox.conf
    path: /etc/systemd/system/overhear-agent.service.d/sandbox.conf
    notify: Restart the agent
    wanted: "{{ overhear_agent_sandboxes }}"
  - template: chrony.conf
    path: /etc/chrony/conf.d/overhear-agent.conf
    notify: Restart the node's chrony
    wanted: "{{ inventory_hostname != overhear_agent_controller }}"
  - template: journald.conf
    path: /etc/systemd/journald.conf.d/overhear.conf
    notify: Restart the journal
    wanted: "{{ overhear_volatile_logs | bool }}"
