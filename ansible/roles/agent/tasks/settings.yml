---
- name: See which settings the machine has
  ansible.builtin.command:
    argv: "{{ ['ls', '-d', '/etc/dhcpcd.conf'] + paths + paths | map('dirname') | list }}"
  vars:
    paths: "{{ overhear_agent_files | map(attribute='path') | list }}"
  register: overhear_agent_present
  changed_when: false
  failed_when: overhear_agent_present.rc not in [0, 2]
  check_mode: false

- name: Make folders for the settings
  ansible.builtin.command:
    argv: "{{ ['install', '-d', '-m', '0755'] + folders }}"
  vars:
    folders: >-
      {{ overhear_agent_files | selectattr('wanted') | map(attribute='path') | map('dirname')
         | difference(overhear_agent_present.stdout_lines) }}
  changed_when: true
  when: folders | length > 0

- name: Write the settings
  ansible.builtin.template:
    src: "{{ item.template }}.j2"
    dest: "{{ item.path }}"
    mode: "0644"
  loop: "{{ overhear_agent_files | selectattr('wanted') | list }}"
  loop_control:
    label: "{{ item.path }}"
  register: overhear_agent_written

- name: Remove settings that are no longer wanted
  ansible.builtin.file:
    path: "{{ item.path }}"
    state: absent
  loop: "{{ overhear_agent_files | rejectattr('wanted') | selectattr('path', 'in', overhear_agent_present.stdout_lines) | list }}"
  loop_control:
    label: "{{ item.path }}"
  register: overhear_agent_removed

# In a loop, notify would call the handlers of every item.
- name: Note what must read them again
  ansible.builtin.debug:
    msg: "{{ readers }}"
  vars:
    readers: >-
      {{ (overhear_agent_written.results + overhear_agent_removed.results)
         | select('changed') | map(attribute='item.notify') | unique | list }}
  changed_when: true
  notify: "{{ readers }}"
  when: readers | length > 0

- name: Keep dhcpcd, and the wpa_supplicant that it starts, off the adapter
  ansible.builtin.lineinfile:
    path: /etc/dhcpcd.conf
    line: denyinterfaces {{ overhear_agent_interface }} overhear*
    insertbefore: BOF
  notify: Reload dhcpcd
  when: "'/etc/dhcpcd.conf' in overhear_agent_present.stdout_lines"
