---
- name: Install the programs and their manifests
  ansible.builtin.copy:
    src: "{{ overhear_agent_programs_source }}/"
    dest: "{{ overhear_agent_programs }}/"
    mode: "0755"
    directory_mode: "0755"

- name: List the manifests
  ansible.builtin.find:
    paths: "{{ overhear_agent_programs }}"
    patterns: "*.yaml"
  register: overhear_agent_manifests

- name: Remove those that are no longer in the folder
  ansible.builtin.file:
    path: "{{ overhear_agent_programs }}/{{ item }}"
    state: absent
  loop: >-
    {{ overhear_agent_manifests.files | map(attribute='path') | map('basename')
       | difference(query('ansible.builtin.fileglob', overhear_agent_programs_source ~ '/*.yaml') | map('basename')) }}
