%YAML 1.1
---
name: burrow
rooms:
  - &first {size: 3, dry: true}
  - *first
  - !!str 12
notes: |
  two
  lines
? [a, b]
: >-
  folded text # no comment
...
