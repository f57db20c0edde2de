---
- name: Look at the inventory
  ansible.builtin.import_playbook: inventory_check.yml

- name: Look at the nodes' country, before any host is changed
  hosts: overhear_agents
  gather_facts: false
  any_errors_fatal: true
  tasks:
    - name: Require a country
      ansible.builtin.import_role:
        name: overhear.testbed.agent
        tasks_from: country

- name: Set up the controller
  hosts: overhear_controller
  become: true
  gather_facts: false
  force_handlers: true
  roles:
    - overhear.testbed.controller

- name: Set up the nodes
  hosts: overhear_agents
  become: true
  gather_facts: false
  force_handlers: true
  roles:
    - overhear.testbed.agent

- name: Check the testbed
  hosts: overhear_controller
  become: true
  gather_facts: false
  tags: [check]
  tasks:
    - name: Check the testbed
      ansible.builtin.import_role:
        name: overhear.testbed.controller
        tasks_from: check
