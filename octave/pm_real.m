function y = pm_real(y)
% NaN where log, a root, a power, asin or acos has left its real domain, as in NumPy.
% Newton's method then fails, and does not go on with complex numbers.
if ~isreal(y)
    y(imag(y) ~= 0) = NaN;
    y = real(y);
end
end
