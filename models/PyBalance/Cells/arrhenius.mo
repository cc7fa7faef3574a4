within PyBalance.Cells;
function arrhenius "A factor that is straight between its points in an Arrhenius plot"
  input SI.Temperature T "Temperature";
  input Integer table "Which factor, from 1";
  input Real xs[:] "-1/T, with Tables.factorPoints points a table";
  input Real ys[:] "Logarithms of the factors";
  output Real factor "Factor at T";
algorithm
  factor := exp(interpolate(-1/T, xs, ys, Tables.factorPoints*(table - 1) + 1, Tables.factorPoints*table));
end arrhenius;
