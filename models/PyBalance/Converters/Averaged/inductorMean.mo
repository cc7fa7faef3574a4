within PyBalance.Converters.Averaged;
function inductorMean "Mean inductor current, while it flows, that gives a wanted port current"
  input SI.Current wanted "Wanted value of wOn*dOn*mean + wOff*dOff*mean";
  input Real wOn "Weight of the charging phase";
  input Real wOff "Weight of the discharging phase";
  input SI.Voltage eOn "Voltage that charges the inductor";
  input SI.Voltage eOff "Voltage that discharges it";
  input SI.Resistance rOn "Loop resistance while charging";
  input SI.Resistance rOff "Loop resistance while discharging";
  input SI.Resistance lf "Inductance times frequency";
  input Boolean synchronous "true: the current may reverse, so it never stops";
  output SI.Current mean "Mean current; the most that the stage can give if that is less";
protected
  constant Real mostDuty = 0.9 "Limit of the inner loop";
  Real a = wOn*rOff - wOff*rOn "Coefficient of mean^2";
  Real b = wOn*eOff + wOff*eOn - wanted*(rOff - rOn) "Coefficient of mean";
  Real c = wanted*(eOn + eOff) "Constant term, negated";
  Real discriminant = b^2 + 4*a*c "Negative beyond the stage's reach";
  Real root = b + sqrt(max(discriminant, 0)) "Denominator of the solution";
  SI.Current most = (mostDuty*eOn - (1 - mostDuty)*eOff) "Mean current at the duty limit";
algorithm
  mean := if root <= 0 then 1e30 elseif discriminant < 0 then -b/(2*a) else 2*c/root;
  if mean*(mostDuty*rOn + (1 - mostDuty)*rOff) > most then
    mean := most/(mostDuty*rOn + (1 - mostDuty)*rOff);
  end if;
  if not synchronous and 2*lf*mean*(eOn + eOff + (rOff - rOn)*mean) < (eOff + rOff*mean)*(eOn - rOn*mean) then
    most := mostDuty*eOn/(2*lf + mostDuty*rOn);
    mean := max(mean, 0);
    for pass in 1:3 loop
      a := wOn*(eOff + rOff*mean) + wOff*(eOn - rOn*mean);
      mean := if a <= 0 then most else min(most, sqrt(wanted*(eOn - rOn*mean)*(eOff + rOff*mean)/(2*lf*a)));
    end for;
  end if;
end inductorMean;
