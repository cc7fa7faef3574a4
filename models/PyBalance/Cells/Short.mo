within PyBalance.Cells;
model Short "A path inside a cell between its poles, which may begin at any time"
  extends Interfaces.OnePort;
  input SI.Conductance G "Its present conductance";
equation
  i = G*v;
end Short;
