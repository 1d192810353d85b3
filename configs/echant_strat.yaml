# Balanced in each zone, then overall.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: ECHANT_STRAT
    BASE: rp
    DATA: adresses
    STRATE: zone
    ID: ident
    PI: pi
    CONTR: nlog actifs inactifs
    SORT: work.ech
