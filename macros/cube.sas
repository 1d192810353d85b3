/* A balanced sample of one address in five, with as many addresses of each zone as expected. */
libname rp '../echant/demo';

%cube(base=rp, data=adresses, id=ident, pi=pi, contr=pi nlog h0019--f7599, class=zone,
      atter=3, tolerance=0.02, sort=work.ech, seed=20260101);
