# Two samples of one address in five, from a synthetic census frame.
seed: 20260101
libraries: {rp: .}
reports: reports
steps:
  # Balanced on dwellings and on people by sex and age. PI comes first, so the size is fixed.
  - macro: CUBE
    BASE: rp
    DATA: adresses
    ID: ident
    PI: pi
    CONTR: pi nlog h0019--f7599
    SORT: ech

  # Balanced in each zone, then overall.
  - macro: ECHANT_STRAT
    BASE: rp
    DATA: adresses
    STRATE: zone
    ID: ident
    PI: pi
    CONTR: nlog actifs inactifs natfn--natue
    SORT: ech_zones
    FORMAT: csv
