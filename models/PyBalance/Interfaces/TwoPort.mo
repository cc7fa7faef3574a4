within PyBalance.Interfaces;
partial model TwoPort "Four pins, whose pairs each carry one current"
  extends FourPin;
  SI.Voltage v1(start = 3.7) "Voltage of port 1";
  SI.Voltage v2(start = 3.7) "Voltage of port 2";
  SI.Current i1 "Current into p1";
  SI.Current i2 "Current out of p2";
equation
  v1 = p1.v - n1.v;
  v2 = p2.v - n2.v;
  p1.i = i1;
  n1.i = -i1;
  p2.i = -i2;
  n2.i = i2;
end TwoPort;
