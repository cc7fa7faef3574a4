within PyBalance.Cells;
model Thevenin "Cell as a voltage source, a series resistance and up to two RC pairs"
  extends PartialCell(v1(start = v10, fixed = nPairs >= 1), v2(start = v20, fixed = nPairs >= 2));
equation
  v = ocv + r0*i - v1 - v2;
  der(soc) = (i - selfDischarge)/(capacity*capacityLeft);
  if nPairs >= 1 then
    der(v1) = -(i + v1/r1)/c1;
  else
    v1 = 0;
  end if;
  if nPairs >= 2 then
    der(v2) = -(i + v2/r2)/c2;
  else
    v2 = 0;
  end if;
  sourcePower = ocv*(selfDischarge - i);
  lossPower = r0*i^2 + v1^2/r1 + v2^2/r2 + ocv*selfDischarge;
  stored = (c1*v1^2 + c2*v2^2)/2;
end Thevenin;
