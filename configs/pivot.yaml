# A sample of fixed size, without balancing.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: PIVOT
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    SORT: work.ech
