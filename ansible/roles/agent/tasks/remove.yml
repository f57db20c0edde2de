---
- name: Remove the agent and its settings
  ansible.builtin.import_role:
    name: overhear.testbed.package
    tasks_from: remove
  vars:
    overhear_package: overhear-agent
    overhear_package_files: >-
      {{ overhear_agent_files | map(attribute='path') | list + ['/etc/overhear/agent.pem', overhear_agent_programs]
         + (['/var/lib/overhear'] if overhear_remove_data | bool else []) }}

- name: Give the adapter back to dhcpcd
  ansible.builtin.lineinfile:
    path: /etc/dhcpcd.conf
    regexp: ^denyinterfaces {{ overhear_agent_interface }}\b
    state: absent
  notify: Reload dhcpcd

- name: Note what must read its settings again  # noqa: no-handler
  ansible.builtin.debug:
    msg: The adapter gets its usual name back at the next boot.
  changed_when: true
  notify: [Reload NetworkManager, Restart the node's chrony, Restart the journal]
  when: overhear_package_removal is changed
