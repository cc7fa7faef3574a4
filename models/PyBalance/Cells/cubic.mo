within PyBalance.Cells;
function cubic "One of several cubic polynomials"
  input Real x "Argument";
  input Integer which "Which polynomial, from 1";
  input Real c[:] "Four coefficients for each, highest power first";
  output Real y "Its value";
algorithm
  y := ((c[4*which - 3]*x + c[4*which - 2])*x + c[4*which - 1])*x + c[4*which];
end cubic;
