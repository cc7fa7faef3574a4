within PyBalance.Plants.FlybackBidirectional;
partial model Values "Part values"
  extends PartValues;
  parameter Real turnsRatio = 0.5 "Turns on the cell's side over turns on the string's";
end Values;
