% Continue the master stability curve through 0 with DDE-Biftool, and write it to curve.csv.
% pyddemsc export puts this script beside start.mat and the functions that it calls.
here = fileparts(mfilename('fullpath'));
start = load(fullfile(here, 'start.mat'));
target = fullfile(here, 'curve.csv');
if exist(target, 'file')
    error('%s is already there. Move or delete it, and run this script again.', target);
end

biftool = getenv('DDEBIFTOOL_PATH');
if isempty(biftool) && ~isempty(start.biftool)
    biftool = native2unicode(start.biftool, 'UTF-8');
end
if exist(fullfile(biftool, 'ddebiftool', 'br_contn.m'), 'file')
    biftool = fullfile(biftool, 'ddebiftool');
end
if ~exist(fullfile(biftool, 'br_contn.m'), 'file')
    error('DDE-Biftool is not in "%s". Set DDEBIFTOOL_PATH to a copy of it.', biftool);
end
addpath(biftool, here);

[funcs, branch] = pm_branch(start.settings);
index = start.index;

% Two points at fixed phi, from the seed, give br_contn its first secant. The seed is (0, 0, y'),
% or lies just beside 0 where several curves pass through it.
point = pm_psol(start.point);
seed = point.parameter(index.phi);
free = setdiff(branch.parameter.free, index.phi);
for n = 1:2
    point.parameter(index.phi) = seed + (n - 1) * min(start.phi_step / 2, seed + (seed == 0));
    [point, success] = p_correc(funcs, point, free, [], branch.method.point, 0, point);
    if ~success
        error('Newton''s method did not converge at the start of the curve.');
    end
    points(n) = point;
end
branch.point = points(1:2);
branch.parameter.max_step = [index.phi, start.phi_step];
branch.parameter.max_bound = [index.phi, start.phi_end];
branch = br_contn(funcs, branch, 20 + 3 * ceil(start.phi_end / start.phi_step));

% lambda(-phi) is the conjugate of lambda(phi), which gives the other half of the curve.
par = vertcat(branch.point.parameter);
half = [par(:, [index.phi, index.growth, index.frequency]), vertcat(branch.point.period)];
curve = [half(end:-1:1 + (seed == 0), :) * diag([-1, 1, -1, 1]); half];
appeared = exist(target, 'file');
if appeared
    target = [tempname(here), '.csv'];
end
[file, reason] = fopen(target, 'w');
if file < 0
    error('%s cannot be written: %s', target, reason);
end
fprintf(file, 'phi,re_lambda,im_lambda,period\n');
fprintf(file, '%.15g,%.15g,%.15g,%.15g\n', curve');
fclose(file);
fprintf('Wrote %d points to %s\n', size(curve, 1), target);

% br_contn does not raise an error when it stalls, turns back or jumps to another curve.
miss = abs(half(end, 2) + 1i * half(end, 3) - start.exponent_end) * half(end, 4);
if abs(half(end, 1) - start.phi_end) > 1e-9 || miss > 1e-3
    error(['The curve did not close: it ended at phi = %g of %g, with Re(lambda) = %g for %g. ', ...
        'Lower phi_step, or use pyddemsc curves, which passes branch points.'], ...
        half(end, 1), start.phi_end, half(end, 2), real(start.exponent_end));
end
if appeared
    error('A curve.csv has appeared meanwhile, and stays as it is. This curve is in %s.', target);
end
