function seconds = authors_settings(settings, start, phi, steps)
% The time of one step of br_contn in phi, with steps of 0.01 and DDE-Biftool's default method.
% phi is that parameter's index.
[funcs, branch] = pm_branch(settings);
defaults = df_mthod(funcs, 'psol');
method = defaults.point;
method.extra_condition = 1;
method.phase_condition = 0;
% The default, full matrices, is far slower still, and would flatter the comparison.
method.matrix = 'sparse';
branch.method.point = method;
branch.parameter.max_step = [phi, 0.01];

point = pm_psol(start);
free = setdiff(branch.parameter.free, phi);
for n = 1:2
    point.parameter(phi) = 0.01 * n;
    [points(n), success] = p_correc(funcs, point, free, [], method, 0, point);
    assert(success);
    point = points(n);
end
branch.point = points;
began = tic;
branch = br_contn(funcs, branch, steps);
seconds = toc(began) / steps;
assert(abs(branch.point(end).parameter(phi) - 0.01 * (steps + 2)) < 0.005);
end
