within PyBalance.Plants.CellConverters;
function wear "Share of a cell's life that one cycle uses"
  input Real depth "Depth of discharge; its sign is ignored";
  input Real a "Cycles that the cell lasts at full depth";
  input Real b "Exponent of the depth";
  output Real share "SOH lost";
algorithm
  share := min(abs(depth), 1)^b/a;
end wear;
