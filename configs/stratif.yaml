# Design, then draw: the fewest firms for a CV of 2 % on this year's turnover, knowing last year's.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: STRATIF
    BASE: rp
    DATA: entreprises
    X: ca
    L: 5
    CV: 0.02
    MODELE: loglinear
    SIGMA2: 0.04
    Y: ca_n
    SORT: work.plan
  - macro: ECHANT_STRAT
    BASE: work
    DATA: plan
    STRATE: strate
    ID: siren
    PI: pi
    CONTR: effectif
    SORT: ech
