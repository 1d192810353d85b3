libname d '.';
data base; set d.entreprises (obs=100); pi = 0.3; run;
%cube(base=work, data=base, id=siren, pi=pi, contr=pi ca effectif, sort=d.ech, format=xpt csv parquet xlsx)
