# A hundred firms, spread along the frame in order of turnover.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: STRAT_MOBILE
    BASE: rp
    DATA: entreprises
    ID: siren
    N: 100
    TRI: ca
    SORT: work.ech
