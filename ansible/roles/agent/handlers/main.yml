---
- name: Apply udev's rules
  ansible.builtin.shell: >-
    ! systemctl --quiet is-active systemd-udevd ||
    { udevadm control --reload && udevadm trigger --subsystem-match=usb --subsystem-match=i2c-dev --subsystem-match=gpio --settle; }
  changed_when: true

- name: Reload NetworkManager
  ansible.builtin.shell: "! systemctl --quiet is-active NetworkManager || systemctl reload NetworkManager"
  changed_when: true

- name: Reload dhcpcd
  ansible.builtin.shell: "! systemctl --quiet is-active dhcpcd || dhcpcd --rebind"
  changed_when: true

# Its own setting overrides the module's, and until it has one it blocks Wi-Fi.
- name: Tell Raspberry Pi OS the country
  ansible.builtin.shell: "! command -v raspi-config || raspi-config nonint do_wifi_country {{ overhear_country }}"
  changed_when: true

# To raspi-config, 0 means on.
- name: Turn I2C on
  ansible.builtin.shell: "{ ! command -v raspi-config || raspi-config nonint do_i2c 0; } && modprobe i2c-dev"
  changed_when: true
  notify: Restart the agent
  when: overhear_agent_has_meter

- name: Load the network modules
  ansible.builtin.command:
    argv: "{{ ['modprobe', '--all'] + overhear_agent_modules }}"
  changed_when: true
  when: overhear_agent_sandboxes

# A dry run on a fresh machine has nothing to restart.
- name: Restart the node's chrony
  ansible.builtin.systemd:
    name: chrony
    state: restarted
  when: not ansible_check_mode

- name: Restart the journal
  ansible.builtin.systemd:
    name: systemd-journald
    state: restarted

- name: Restart the agent
  ansible.builtin.systemd:
    name: overhear-agent
    state: restarted
    daemon_reload: true
  when: not ansible_check_mode
