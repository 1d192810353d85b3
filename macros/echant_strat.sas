/* Balanced in each zone, then overall. */
libname rp '../echant/demo';

%echant_strat(base=rp, data=adresses, strate=zone, id=ident, pi=pi,
              contr=nlog actifs inactifs, sort=work.ech, seed=20260101);
