within PyBalance.Converters.Averaged;
function triangle "Shape of the inductor's current, from the balance of its volt-seconds"
  input SI.Current mean "Mean current while it flows";
  input Branch on "Loop that charges the inductor";
  input Branch off "Loop that discharges it";
  input Stage stage "Part values";
  output Real dutyOn "Share of the period spent charging";
  output Real dutyOff "Share of the period spent discharging";
  output SI.Current ripple "Swing from valley to peak";
algorithm
  dutyOn := (off.voltage + off.resistance*mean)/(on.voltage + off.voltage + (off.resistance - on.resistance)*mean);
  dutyOff := 1 - dutyOn;
  ripple := dutyOn*(on.voltage - on.resistance*mean)/stage.inductancePerPeriod;
  if not stage.synchronous and ripple > 2*mean then // discontinuous conduction
    dutyOn := dutyOn*2*mean/ripple;
    dutyOff := dutyOff*2*mean/ripple;
    ripple := 2*mean;
  end if;
end triangle;
