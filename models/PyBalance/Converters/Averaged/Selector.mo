within PyBalance.Converters.Averaged;
model Selector "Puts one cell of the string at an isolated port"
  parameter Integer m = 2 "Number of cells";
  Interfaces.Pin tap[m + 1] "Poles of the cells, from the positive end";
  Interfaces.Pin p "Positive pin of the port";
  Interfaces.Pin n "Negative pin of the port";
  Interfaces.IntegerInput selected "Number of the cell";
protected
  SI.Current through[m] "Current from the port into each cell";
equation
  p.v = sum(if selected == k then tap[k].v - tap[k + 1].v else 0 for k in 1:m);
  n.v = 0;
  for k in 1:m loop
    through[k] = if selected == k then p.i else 0;
  end for;
  tap[1].i = -through[1];
  for k in 2:m loop
    tap[k].i = through[k - 1] - through[k];
  end for;
  tap[m + 1].i = through[m];
end Selector;
