function point = pm_psol(arrays)
% A DDE-Biftool periodic orbit from plain arrays.
point = dde_psol_create('parameter', arrays.parameter, 'mesh', arrays.mesh, ...
    'degree', arrays.degree, 'profile', arrays.profile, 'period', arrays.period);
end
