# Each address is drawn on its own.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: POISSON
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    SORT: work.ech
