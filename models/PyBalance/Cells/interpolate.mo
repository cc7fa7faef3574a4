within PyBalance.Cells;
function interpolate "Straight lines through at most 2^Tables.halvings + 1 points, continued beyond both ends"
  input Real x "Where to read";
  input Real xs[:] "Abscissae, rising from first to last";
  input Real ys[:] "Ordinates";
  input Integer first "Index of the curve's first point";
  input Integer last "Index of its last point";
  output Real y "Value at x";
protected
  Integer low = first "Index of a point at or below x";
  Integer high = last "Index of a point above x";
  Integer middle = first "Index between the two";
algorithm
  for halving in 1:Tables.halvings loop
    if high > low + 1 then
      middle := div(low + high, 2);
      if x < xs[middle] then
        high := middle;
      else
        low := middle;
      end if;
    end if;
  end for;
  y := ys[low] + (ys[high] - ys[low])*(x - xs[low])/(xs[high] - xs[low]);
end interpolate;
