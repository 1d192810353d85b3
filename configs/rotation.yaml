# The census's five rotation groups, which share out all the addresses.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: ROTATION
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    CONTR: nlog actifs inactifs
    GROUPES: 5
    SORT: work.groupes
