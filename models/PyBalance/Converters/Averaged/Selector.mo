within PyBalance.Converters.Averaged;
model Selector "Puts one cell of the string at an isolated port"
  extends Interfaces.StringToPort;
  Interfaces.IntegerInput selected "Number of the cell"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
protected
  SI.Current through[m] = {if selected == k then p.i else 0 for k in 1:m} "Current from the port into each cell";
equation
  p.v = sum(if selected == k then tap[k].v - tap[k + 1].v else 0 for k in 1:m);
  n.v = 0;
  tap[1].i = -through[1];
  for k in 2:m loop
    tap[k].i = through[k - 1] - through[k];
  end for;
  tap[m + 1].i = through[m];
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "selector")}));
end Selector;
