within PyBalance.Interfaces;
partial model OnePort "Two pins and one current"
  Pin p "Positive pin";
  Pin n "Negative pin";
  SI.Voltage v "Voltage from p to n";
  SI.Current i "Current from p to n";
equation
  v = p.v - n.v;
  i = p.i;
  p.i + n.i = 0;
end OnePort;
