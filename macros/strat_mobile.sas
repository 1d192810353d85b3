/* A hundred firms, spread along the frame in order of turnover. */
libname rp '../echant/demo';

%strat_mobile(base=rp, data=entreprises, id=siren, n=100, tri=ca, sort=work.ech,
              seed=20260101);
