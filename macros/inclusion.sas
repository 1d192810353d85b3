/* Forty firms in each sector, in proportion to their turnover. */
libname rp '../echant/demo';

%inclusion(base=rp, data=entreprises, id=siren, n=40, taille=ca, strate=secteur,
           sort=work.base);

%echant_strat(base=work, data=base, strate=secteur, id=siren, pi=pi, contr=effectif,
              sort=ech, seed=20260101);
