# Insee's macro: WORK gets the sample, tirage, and the flagged frame, adresses_tirage.
seed: 20260101
libraries: {rp: ../echant/demo}
reports: ../reports
steps:
  - macro: CUBE
    DATAFIC: rp.adresses
    ID: ident
    PI: pi
    CONTR: pi nlog actifs inactifs
    SORTIE: tirage
    POND: poids
    ATTER: C
    COMMENT: GRAPHE
