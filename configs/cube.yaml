# A balanced sample of one address in five, with as many addresses of each zone as expected.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: CUBE
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    CONTR: pi nlog h0019--f7599
    CLASS: zone
    ATTER: 3
    TOLERANCE: 0.02
    SORT: work.ech
