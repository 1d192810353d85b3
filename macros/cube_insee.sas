/* Insee's macro: WORK gets the sample, tirage, and the flagged frame, adresses_tirage. */
libname rp '../echant/demo';

%cube(datafic=rp.adresses, id=ident, pi=pi, contr=pi nlog actifs inactifs, sortie=tirage,
      pond=poids, atter=C, comment=GRAPHE, seed=20260101);
