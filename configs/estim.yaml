# Draw, then estimate by zone. ESTIM takes the design from the draw.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: CUBE
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    CONTR: pi nlog actifs
    SORT: work.ech
  - macro: ESTIM
    BASE: work
    DATA: ech
    VAR: f7599 natue
    DOMAINE: zone
    SORT: estimations
