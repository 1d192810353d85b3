/* The census's five rotation groups, which share out all the addresses. */
libname rp '../echant/demo';

%rotation(base=rp, data=adresses, id=ident, pi=pi, contr=nlog actifs inactifs, groupes=5,
          sort=work.groupes, seed=20260101);
