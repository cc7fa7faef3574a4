within PyBalance.Components;
model Switch "Switch that blocks both ways, as two MOSFETs back to back do"
  extends Interfaces.OnePort;
  parameter SI.Resistance Ron = 0.02 "Resistance when on";
  parameter SI.Conductance Goff = 1e-6 "Conductance when off";
  Interfaces.BooleanInput gate "true: on";
  SI.Power lossPower "Heat";
protected
  Real s "The current in A when on, the voltage in V when off";
equation
  v = s*(if gate then Ron else 1);
  i = s*(if gate then 1 else Goff);
  lossPower = s^2*(if gate then Ron else Goff);
end Switch;
