/* Draw, then estimate by zone. ESTIM takes the design from the draw. */
libname rp '../echant/demo';

%cube(base=rp, data=adresses, id=ident, pi=pi, contr=pi nlog actifs, sort=work.ech,
      seed=20260101);

%estim(base=work, data=ech, var=f7599 natue, domaine=zone, sort=estimations);
