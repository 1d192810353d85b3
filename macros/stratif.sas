/* Design, then draw: the fewest firms for a CV of 2 % on this year's turnover, knowing last year's. */
libname rp '../echant/demo';

%stratif(base=rp, data=entreprises, x=ca, l=5, cv=0.02, modele=loglinear, sigma2=0.04,
         y=ca_n, sort=work.plan);

%echant_strat(base=work, data=plan, strate=strate, id=siren, pi=pi, contr=effectif,
              sort=ech, seed=20260101);
