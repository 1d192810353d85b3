/* Each address is drawn on its own. */
libname rp '../echant/demo';

%poisson(base=rp, data=adresses, id=ident, pi=pi, sort=work.ech, seed=20260101);
