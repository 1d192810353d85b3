# Forty firms in each sector, in proportion to their turnover.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: INCLUSION
    BASE: rp
    DATA: entreprises
    ID: siren
    N: 40
    TAILLE: ca
    STRATE: secteur
    SORT: work.base
  - macro: ECHANT_STRAT
    BASE: work
    DATA: base
    STRATE: secteur
    ID: siren
    PI: pi
    CONTR: effectif
    SORT: ech
