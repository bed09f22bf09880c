function [weights, ref, slope, blank] = pm_quadrature(point, reference)
% What integral conditions need: quadrature weights for the mesh of point, the reference's
% values and slopes on that mesh, and a point of zeros.
degree = point.degree;
powers = (0:degree)';
inner = 2 * point.mesh(1:degree + 1) / point.mesh(degree + 1) - 1;
moments = (1 + (-1) .^ powers) ./ (2 * (powers + 1));
rule = bsxfun(@power, inner, powers) \ moments;
parts = rule * diff(point.mesh(1:degree:end));
weights = [reshape(parts(1:degree, :), 1, []), 0];
ends = degree + 1:degree:numel(weights);
weights(ends) = weights(ends) + parts(end, :);

ref = reference.profile;
if ~isequal(reference.mesh, point.mesh)
    ref = dde_coll_eva(ref, reference.mesh, point.mesh, reference.degree);
end
slope = dde_coll_eva(reference.profile, reference.mesh, point.mesh, reference.degree, 'diff', 1);

blank = point;
blank.profile(:) = 0;
blank.parameter(:) = 0;
blank.period = 0;
end
