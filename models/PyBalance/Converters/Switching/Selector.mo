within PyBalance.Converters.Switching;
model Selector "A two-pole switch from each cell to one port"
  extends Interfaces.Accounts;
  parameter Integer m = 2 "Number of cells";
  parameter SI.Resistance resistance = 1e-6 "Resistance of one pole";
  Interfaces.Pin tap[m + 1] "Poles of the cells, from the positive end";
  Interfaces.Pin p "Positive pin of the port";
  Interfaces.Pin n "Negative pin of the port";
  Interfaces.BooleanInput gate[m] "true: this cell is at the port";
  Components.Switch positive[m](each Ron = resistance, each Goff = 1e-8) "Positive poles";
  Components.Switch negative[m](each Ron = resistance, each Goff = 1e-8) "Negative poles";
protected
  Real closed[m] "1 where a cell's switch is on";
equation
  for k in 1:m loop
    connect(tap[k], positive[k].p);
    connect(positive[k].n, p);
    connect(tap[k + 1], negative[k].p);
    connect(negative[k].n, n);
    positive[k].gate = gate[k];
    negative[k].gate = gate[k];
    closed[k] = if gate[k] then 1 else 0;
  end for;
  loss = {0, sum(positive[k].lossPower + negative[k].lossPower for k in 1:m), 0, 0, 0, 0, 0};
  stored = 0;
  assert(sum(closed) < 1.5, "a selector joins two cells, which is a short circuit");
end Selector;
