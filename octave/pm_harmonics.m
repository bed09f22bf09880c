function out = pm_harmonics(model, xx, par, nx, np)
% The equations of a modulated wave, sampled at even values of its second angle, from those of the
% plain wave. With nx or np, their derivative by that column of xx or by that parameter.
% model has the plain rhs and deri, the number of samples, the place of the frequency in par, how
% far ahead in the angle each column reads (leads), and the derivatives of that by par (slopes).
m = model.samples;
[n, columns, points] = size(xx);
d = n / m;
orders = [0:(m - 1) / 2, -(m - 1) / 2:-1].';
circulant = @(factors) real(ifft(bsxfun(@times, factors, fft(eye(m)))));
rotation = @(s) circulant(exp(1i * orders * model.leads(s)));
D = circulant(1i * orders);
frequency = par(model.frequency);

% Each sample at each time is one point for the plain equations.
z = zeros(d, columns, m * points);
for s = 1:columns
    z(:, s, :) = over_samples(rotation(s), xx(:, s, :), d);
end

if ~isempty(nx)
    A = permute(reshape(model.deri(z, par, nx, [], []), d, d, m, 1, points), [1, 3, 2, 4, 5]);
    out = reshape(bsxfun(@times, A, reshape(rotation(nx + 1), 1, m, 1, m)), n, n, points);
    if nx == 0
        out = bsxfun(@minus, out, frequency * kron(D, eye(d)));
    end
    return
elseif isempty(np)
    out = model.rhs(z, par) - frequency * over_samples(D, z(:, 1, :), d);
else
    out = model.deri(z, par, [], np, []) - (np == model.frequency) * over_samples(D, z(:, 1, :), d);
    for s = find(model.slopes(:, np)).'
        moves = permute(over_samples(D, z(:, s, :), d), [2, 1, 3]);
        change = sum(bsxfun(@times, model.deri(z, par, s - 1, [], []), moves), 2);
        out = out + model.slopes(s, np) * change;
    end
end
out = reshape(out, n, 1, points);
end

function y = over_samples(matrix, x, d)
% The matrix acts on the samples of each of the d variables at each time.
m = size(matrix, 1);
x = permute(reshape(x, d, m, []), [2, 1, 3]);
y = reshape(permute(reshape(matrix * reshape(x, m, []), m, d, []), [2, 1, 3]), d, 1, []);
end
