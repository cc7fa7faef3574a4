within PyBalance.Cells;
function shape "A factor that varies with SOC"
  input Real soc "State of charge";
  input Integer table "Which factor, from 1";
  input Real socs[:] "Tables.shapePoints SOC points a table";
  input Real factors[:] "The factors at those points";
  output Real factor "Factor at soc";
algorithm
  factor := interpolate(soc, socs, factors, Tables.shapePoints*(table - 1) + 1, Tables.shapePoints*table);
end shape;
