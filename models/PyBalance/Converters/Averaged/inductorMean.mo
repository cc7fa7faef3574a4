within PyBalance.Converters.Averaged;
function inductorMean "Mean inductor current, while it flows, that meets a demand"
  input Demand demand "Current or duty ratio asked for";
  input Branch on "Loop that charges the inductor";
  input Branch off "Loop that discharges it";
  input Stage stage "Part values";
  output SI.Current mean "Mean current; the most that the stage can give if that is less";
protected
  constant Real maxDuty = 0.9 "Limit of the inner loop";
  Real duty = if demand.openLoop then min(demand.setpoint, 1) else maxDuty "Duty ratio, or its limit";
  SI.Voltage drive = duty*on.voltage - (1 - duty)*off.voltage "Mean voltage of both loops at that duty ratio";
  SI.Resistance resistance = duty*on.resistance + (1 - duty)*off.resistance "Their mean resistance";
  SI.Voltage swing = on.voltage + off.voltage "Step in the inductor's voltage between the phases";
  SI.Current boundary = duty*on.voltage/(2*stage.inductancePerPeriod + duty*on.resistance) "Mean of a ramp from zero";
  Real onWeight = demand.sourceWeight "Weight of the charging phase in the regulated current";
  Real offWeight = demand.targetWeight*stage.ratio "Weight of the discharging phase";
  Real a = onWeight*off.resistance - offWeight*on.resistance "In continuous conduction, a*mean^2 + b*mean = c";
  Real b = onWeight*off.voltage + offWeight*on.voltage - demand.setpoint*(off.resistance - on.resistance) "Coefficient of mean";
  Real c = demand.setpoint*swing "Right side";
  Real discriminant = b^2 + 4*a*c "Negative beyond the stage's reach";
  Real root = b + sqrt(max(discriminant, 0)) "Denominator of the solution";
algorithm
  mean := if root <= 0 then 1e30 elseif discriminant < 0 then -b/(2*a) else 2*c/root;
  mean := if not demand.openLoop and mean*resistance > drive then drive/resistance else mean;
  if demand.openLoop then
    mean := (drive + stage.leakagePerPeriod*duty*(1 - duty)*swing/(2*stage.inductancePerPeriod))/(resistance + stage.leakagePerPeriod);
    mean := if stage.synchronous then mean else max(mean, boundary);
  elseif not stage.synchronous and 2*stage.inductancePerPeriod*mean*(swing + (off.resistance - on.resistance)*mean)
      < (off.voltage + off.resistance*mean)*(on.voltage - on.resistance*mean) then // discontinuous conduction
    mean := max(mean, 0);
    for pass in 1:3 loop
      a := onWeight*(off.voltage + off.resistance*mean) + offWeight*(on.voltage - on.resistance*mean);
      mean := if a <= 0 then boundary else min(boundary, sqrt(demand.setpoint*(on.voltage - on.resistance*mean)
        *(off.voltage + off.resistance*mean)/(2*stage.inductancePerPeriod*a)));
    end for;
  end if;
end inductorMean;
