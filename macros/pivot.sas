/* A sample of fixed size, without balancing. */
libname rp '../echant/demo';

%pivot(base=rp, data=adresses, id=ident, pi=pi, sort=work.ech, seed=20260101);
