package Resonant "A series LC tank that lies across the upper and the lower of two cells in turn"
  import PyBalance.Components;
  import PyBalance.Loss;
  import PyBalance.SI;

  partial model Values "Part values, which resonant.py sets"
    parameter SI.Inductance inductance = 10e-6 "Of a tank";
    parameter SI.Capacitance capacitance = 10e-6 "Of a tank";
    parameter SI.Resistance switchResistance = 0.02 "Of a switch that is on";
  end Values;

  model Switching "Gate 2k - 1 puts tank k across cell k, and gate 2k across cell k + 1"
    extends PyBalance.Plants.PartialSwitching(final nGates = 2*(n - 1));
    extends Values;
    output SI.Current tankCurrent[n - 1] "Current in the tank";
    output SI.Voltage capacitorVoltage[n - 1] "Voltage of the tank's capacitor";
    output SI.Voltage drive[n - 1] "Upper cell's voltage less the lower cell's";
    output SI.Charge moved[n - 1](each start = 0, each fixed = true) "Charge moved down the string";
    Components.Inductor inductor[n - 1](each L = inductance);
    Components.Capacitor capacitor[n - 1](each C = capacitance, v0 = {(voltage0[k] + voltage0[k + 1])/2 for k in 1:n - 1});
    Components.Switch upperPlus[n - 1](each Ron = switchResistance);
    Components.Switch upperMinus[n - 1](each Ron = switchResistance);
    Components.Switch lowerPlus[n - 1](each Ron = switchResistance);
    Components.Switch lowerMinus[n - 1](each Ron = switchResistance);
  equation
    for k in 1:n - 1 loop
      connect(tap[k], upperPlus[k].p);
      connect(tap[k + 1], upperMinus[k].p);
      connect(tap[k + 1], lowerPlus[k].p);
      connect(tap[k + 2], lowerMinus[k].p);
      connect(upperPlus[k].n, inductor[k].p);
      connect(lowerPlus[k].n, inductor[k].p);
      connect(inductor[k].n, capacitor[k].p);
      connect(upperMinus[k].n, capacitor[k].n);
      connect(lowerMinus[k].n, capacitor[k].n);
      upperPlus[k].gate = gate[2*k - 1];
      upperMinus[k].gate = gate[2*k - 1];
      lowerPlus[k].gate = gate[2*k];
      lowerMinus[k].gate = gate[2*k];
      tankCurrent[k] = inductor[k].i;
      capacitorVoltage[k] = capacitor[k].vC;
      drive[k] = voltage[k] - voltage[k + 1];
      der(moved[k]) = (upperPlus[k].i + lowerMinus[k].i)/2;
    end for;
    balancerLoss = Loss.powers(switches = sum(upperPlus[k].lossPower + upperMinus[k].lossPower
      + lowerPlus[k].lossPower + lowerMinus[k].lossPower for k in 1:n - 1));
    balancerStored = sum(inductor[k].stored + capacitor[k].stored for k in 1:n - 1);
  end Switching;

  function leftOver "Share of the capacitor's distance from a cell's voltage that is left after one phase"
    input SI.Time t "Length of the phase";
    input SI.Resistance R "Of the loop";
    input SI.Inductance L;
    input SI.Capacitance C;
    output Real share "Near -1 after half a resonant period";
  protected
    Real alpha = R/(2*L) "Damping";
    Real omega = sqrt(max(abs(1/(L*C) - alpha^2), 1e-6)) "Frequency of the ringing, if there is any";
  algorithm
    if alpha^2*L*C < 1 then
      share := exp(-alpha*t)*(cos(omega*t) + alpha/omega*sin(omega*t));
    else
      share := ((1 + alpha/omega)*exp((omega - alpha)*t) + (1 - alpha/omega)*exp(-(omega + alpha)*t))/2;
    end if;
  end leftOver;

  function meanCurrent "From the upper cell to the lower, in periodic steady state"
    input Real setpoint "Limit on the current, or duty ratio";
    input Boolean openLoop;
    input SI.Voltage drive;
    input Real upper "leftOver of the upper phase";
    input Real lower "leftOver of the lower phase";
    input SI.Conductance capacitancePerPeriod;
    output SI.Current i;
  algorithm
    i := drive*capacitancePerPeriod*(1 - upper)*(1 - lower)/max(1 - upper*lower, 1e-12);
    if not openLoop then
      i := min(max(i, min(setpoint, 0)), max(setpoint, 0));
    end if;
  end meanCurrent;

  model Averaged "Channel k limits the current from cell k to cell k + 1; negative: the other way"
    extends PyBalance.Plants.PartialAveraged(final nChannels = n - 1);
    extends Values;
    parameter SI.Frequency frequency = 15597.0 "Switching frequency";
    parameter Real maxDuty = 0.49 "Longest share of a period for one phase";
    output SI.Current legCurrent[n - 1] "Mean current down the string";
    Components.CurrentSource take[n - 1] "From the upper cell";
    Components.CurrentSource give[n - 1] "To the lower cell";
  protected
    SI.Voltage between[n] "Cell voltages between pulses";
    SI.Time phase[n - 1] "Length of a phase";
    SI.Power heat[n - 1] "All that a leg loses";
    SI.Power inSwitches[n - 1] "The switches' part of it";
  equation
    for k in 1:n loop
      between[k] = cell[k].ocv - cell[k].v1 - cell[k].v2 - cell[k].r0*loadCurrent;
    end for;
    for k in 1:n - 1 loop
      connect(tap[k], take[k].p);
      connect(tap[k + 1], take[k].n);
      connect(tap[k + 2], give[k].p);
      connect(tap[k + 1], give[k].n);
      phase[k] = (if openLoop then min(abs(setpoint[k]), maxDuty) else maxDuty)/frequency;
      legCurrent[k] = meanCurrent(setpoint[k], openLoop, between[k] - between[k + 1],
        leftOver(phase[k], cell[k].r0 + 2*switchResistance, inductance, capacitance),
        leftOver(phase[k], cell[k + 1].r0 + 2*switchResistance, inductance, capacitance), frequency*capacitance);
      take[k].current = legCurrent[k];
      give[k].current = legCurrent[k];
      heat[k] = (voltage[k] - voltage[k + 1])*legCurrent[k];
      inSwitches[k] = (between[k] - between[k + 1])*legCurrent[k]*4*switchResistance/(4*switchResistance + cell[k].r0 + cell[k + 1].r0);
    end for;
    // The cells count the heat of their mean current themselves; here is what the pulses add.
    balancerLoss = Loss.powers(switches = sum(inSwitches), cells = sum(heat) - sum(inSwitches));
    balancerStored = 0;
  end Averaged;
end Resonant;
