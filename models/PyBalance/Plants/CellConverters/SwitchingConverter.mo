within PyBalance.Plants.CellConverters;
model SwitchingConverter "The converter as two switches, an inductor and an output capacitor"
  extends PartialConverter;
  parameter SI.Capacitance C = 3.3e-3 "Output capacitance";
  parameter SI.Voltage v0 = 0.0 "Output voltage at the start";
  input Boolean gate "true: the cell drives the inductor; false: the inductor drives the output";
  Components.Switch main(Ron = Ron) "Switch on the cell's side" annotation(Placement(transformation(extent = {{-60, 50}, {-40, 70}})));
  Components.Switch rectifier(Ron = Ron) "Switch on the output's side" annotation(Placement(transformation(extent = {{50, 50}, {30, 70}})));
  Components.Inductor inductor(L = L, R = R) "Inductor" annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}}, rotation = -90)));
  Components.Capacitor capacitor(C = C, v0 = v0) "Output capacitor" annotation(Placement(transformation(origin = {70, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
equation
  connect(supply, main.p) annotation(Line(points = {{-100, 60}, {-60, 60}}));
  connect(main.n, inductor.p) annotation(Line(points = {{-40, 60}, {0, 60}, {0, 10}}));
  connect(rectifier.n, inductor.p) annotation(Line(points = {{30, 60}, {0, 60}, {0, 10}}));
  connect(minus, rectifier.p) annotation(Line(points = {{100, 60}, {50, 60}}));
  connect(inductor.n, common) annotation(Line(points = {{0, -10}, {0, -100}}));
  connect(common, capacitor.p) annotation(Line(points = {{0, -100}, {0, -60}, {70, -60}, {70, -10}}));
  connect(capacitor.n, minus) annotation(Line(points = {{70, 10}, {70, 60}, {100, 60}}));
  main.gate = gate;
  rectifier.gate = not gate;
  loss = Loss.powers(switches = main.lossPower + rectifier.lossPower, windings = inductor.lossPower);
  stored = inductor.stored + capacitor.stored;
  annotation(Documentation(info = "<html><p>The two switches change over at once: there is no dead time, and so no
body diode. With the gate off, the load's current passes through the rectifier and the inductor.</p></html>"));
end SwitchingConverter;
