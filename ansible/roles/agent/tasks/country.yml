---
- name: Require a country
  ansible.builtin.assert:
    that: overhear_country is defined and overhear_country is string and overhear_country is match('[A-Z]{2}$')
    fail_msg: >-
      Set overhear_country in the inventory to where the radios are, as two capital letters, such as DE.
      Write Norway as "NO", in quotes.
    quiet: true
