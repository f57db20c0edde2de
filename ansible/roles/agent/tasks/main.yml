---
- name: Require a country
  ansible.builtin.import_tasks: country.yml

- name: Install the agent
  ansible.builtin.include_role:
    name: overhear.testbed.package
  vars:
    overhear_package: overhear-agent
    overhear_package_needs: >-
      {{ ['chrony', 'iproute2', 'iw', 'rfkill', 'wireless-regdb'] + overhear_program_packages
         + (['babeld', 'iperf3'] if overhear_baselines | bool else []) }}

- name: Find the adapter
  ansible.builtin.import_tasks: discover.yml
  when: overhear_adapter != 'none'

- name: Write the settings
  ansible.builtin.import_tasks: settings.yml

- name: Install the user's programs
  ansible.builtin.import_tasks: programs.yml
  when: overhear_programs != ''

- name: Give the node its certificate
  ansible.builtin.import_tasks: certificate.yml

- name: Apply the settings
  ansible.builtin.meta: flush_handlers

- name: Take the adapter from its managers
  ansible.builtin.command:
    argv: [sh, -s, "{{ overhear_agent_radio.interface }}", "{{ overhear_agent_interface }}"]
    stdin: "{{ lookup('ansible.builtin.file', role_path ~ '/files/release.sh') }}"
  changed_when: true
  when: overhear_adapter != 'none' and overhear_agent_radio.interface not in ['', overhear_agent_interface]

# The agent's unit does so too, but only when it starts, and without a word if it fails.
- name: Unblock Wi-Fi and set the country
  ansible.builtin.command:
    argv: [/usr/libexec/overhear-agent/enable-radio, "{{ overhear_country }}"]
  register: overhear_agent_enabled
  changed_when: overhear_agent_enabled.stdout != ''
  when: overhear_adapter != 'none' and not ansible_check_mode

- name: Start the agent, now and at boot
  ansible.builtin.systemd:
    name: overhear-agent
    state: started
    enabled: true
  when: not ansible_check_mode or (overhear_package_probe.stdout | from_json).version != ''
