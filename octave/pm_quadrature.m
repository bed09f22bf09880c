function [weights, ref, slope, blank] = pm_quadrature(point, reference)
% What integral conditions need: quadrature weights for the mesh of point, the reference's
% values and slopes on that mesh, and a point of zeros.
degree = point.degree;
powers = (0:degree)';
inner = 2 * point.mesh(1:degree + 1) / point.mesh(degree + 1) - 1;
basis = bsxfun(@power, inner, powers);
widths = diff(point.mesh(1:degree:end));
parts = (basis \ ((1 + (-1) .^ powers) ./ (2 * (powers + 1)))) * widths;
weights = [reshape(parts(1:degree, :), 1, []), 0];
ends = degree + 1:degree:numel(weights);
weights(ends) = weights(ends) + parts(end, :);

ref = reference.profile;
if isequal(reference.mesh, point.mesh)
    % What dde_coll_eva gives, in a tenth of its time. At an edge the later interval counts.
    rates = 2 * (basis \ (diag(powers(2:end), -1) * basis));
    slope = ref;
    for interval = 1:numel(widths)
        nodes = (interval - 1) * degree + 1 + powers;
        slope(:, nodes) = ref(:, nodes) * rates / widths(interval);
    end
else
    slope = dde_coll_eva(ref, reference.mesh, point.mesh, reference.degree, 'diff', 1);
    ref = dde_coll_eva(ref, reference.mesh, point.mesh, reference.degree);
end

blank = point;
blank.profile(:) = 0;
blank.parameter(:) = 0;
blank.period = 0;
end
