within PyBalance.Cells;
function openCircuitVoltage "OCV from a table if its SOC points rise, otherwise from a polynomial"
  input Real soc "State of charge";
  input Integer curve "Which curve, from 1";
  input Real polynomials[:] "Tables.ocvTerms coefficients a curve, highest power first";
  input Real socs[:] "Tables.ocvPoints SOC points a curve";
  input SI.Voltage voltages[:] "Tables.ocvPoints voltages a curve";
  output SI.Voltage ocv "Open-circuit voltage";
protected
  Integer first = Tables.ocvPoints*(curve - 1) + 1 "Index of the curve's first point";
  Integer last = Tables.ocvPoints*curve "Index of its last point";
algorithm
  ocv := 0;
  if socs[last] > socs[first] then
    ocv := interpolate(soc, socs, voltages, first, last);
  else
    for k in 1:Tables.ocvTerms loop
      ocv := ocv*soc + polynomials[Tables.ocvTerms*(curve - 1) + k];
    end for;
  end if;
end openCircuitVoltage;
