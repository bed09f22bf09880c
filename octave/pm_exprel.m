function y = pm_exprel(order, x)
% The derivative of (exp(x) - 1)/x of the given order, 0 to 3, for each element of x.
growth = exp(x);
y = expm1(x) ./ x;
for step = 1:order
    y = (growth - step * y) ./ x;
end
% The recurrence cancels near 0.
near = abs(x) < 2;
if any(near(:))
    k = 25:-1:0;
    y(near) = polyval(1 ./ (gamma(k + 1) .* (k + order + 1)), x(near));
end
end
