within PyBalance.Components;
model Ground "Zero potential"
  Interfaces.Pin p "Pin";
equation
  p.v = 0;
end Ground;
