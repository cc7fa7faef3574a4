within PyBalance.Converters.Averaged;
function leakageAndSnubber "What leakage and snubber cost; the snubber is charged and emptied once a period, without ringing"
  input SI.Current valley "Inductor's current as the switch turns on";
  input SI.Current iOn "Mean current that charges the inductor";
  input Branch source "Port that gives";
  input Branch on "Loop that charges the inductor";
  input Branch off "Loop that discharges it";
  input Stage stage "Part values";
  output SI.Current iSource "Mean current out of the source";
  output SI.Current handover "Mean current while the leakage takes over from the rectifier";
  output SI.Power inSnubber "Leakage and snubber energy lost each second";
protected
  SI.Voltage blocked = source.voltage + off.voltage "Voltage across the open switch";
algorithm
  handover := stage.leakagePerPeriod*max(valley, 0)^2/(2*blocked);
  inSnubber := (source.voltage - on.voltage)*iOn + blocked*handover + stage.snubberPerPeriod*blocked^2;
  iSource := iOn + handover + stage.snubberPerPeriod*blocked^2/source.voltage;
end leakageAndSnubber;
