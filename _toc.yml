format: jb-book
root: book/index
parts:
  - caption: Four studies
    chapters:
      - file: book/epilepsy-experts
  - caption: Reference
    chapters:
      - file: book/api
