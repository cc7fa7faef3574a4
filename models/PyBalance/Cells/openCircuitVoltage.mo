within PyBalance.Cells;
function openCircuitVoltage "OCV from a table if its SOC points rise, otherwise from a polynomial"
  input Real soc "State of charge";
  input Integer curve "Which curve, from 1";
  input Real polynomials[:] "16 coefficients a curve, highest power first";
  input Real socs[:] "128 SOC points a curve";
  input SI.Voltage voltages[:] "128 voltages a curve";
  output SI.Voltage ocv "Open-circuit voltage";
algorithm
  ocv := 0;
  if socs[128*curve] > socs[128*curve - 127] then
    ocv := interpolate(soc, socs, voltages, 128*curve - 127, 128*curve);
  else
    for k in 1:16 loop
      ocv := ocv*soc + polynomials[16*(curve - 1) + k];
    end for;
  end if;
end openCircuitVoltage;
