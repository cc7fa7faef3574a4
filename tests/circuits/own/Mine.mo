package Mine "Small circuits of a user's, whose answers are known"
  import PyBalance.Components;
  import PyBalance.Loss;
  import PyBalance.SI;

  model Ring "Channel k draws its setpoint from cell k, and gives the next a share of the power; the last feeds cell 1"
    extends PyBalance.Plants.PartialAveraged(final nChannels = n);
    parameter Real share = 1.0;
    Components.CurrentSource take[n];
    Components.CurrentSource give[n];
  equation
    for k in 1:n loop
      connect(tap[k], take[k].p);
      connect(tap[k + 1], take[k].n);
      connect(tap[k], give[k].n);
      connect(tap[k + 1], give[k].p);
      take[k].current = setpoint[k];
    end for;
    give[1].current = share*setpoint[n]*voltage[n]/voltage[1];
    for k in 2:n loop
      give[k].current = share*setpoint[k - 1]*voltage[k - 1]/voltage[k];
    end for;
    balancerLoss = Loss.powers(converters = (1 - share)*sum(setpoint[k]*voltage[k] for k in 1:n));
    balancerStored = 0;
  end Ring;

  model Shuttle "One lossless converter from any cell to any other"
    extends PyBalance.Plants.PartialAveraged(final nChannels = 1);
    input Integer source(start = 0);
    input Integer target(start = 0);
    Components.CurrentSource draw[n];
  protected
    SI.Power power;
  equation
    power = sum((if source == k then setpoint[1]*voltage[k] else 0) for k in 1:n);
    for k in 1:n loop
      connect(tap[k], draw[k].p);
      connect(tap[k + 1], draw[k].n);
      draw[k].current = if source == k then setpoint[1] elseif target == k then -power/voltage[k] else 0;
    end for;
    balancerLoss = Loss.powers();
    balancerStored = 0;
  end Shuttle;

  model Sinks "A current sink on each cell. Each parameter that is not at its default spoils it in one way"
    extends PyBalance.Plants.PartialAveraged(final nChannels = n);
    parameter Real reported = 1.0 "Share of the heat that it reports";
    parameter Real idle = 0.0 "Current at rest";
    parameter Real fading = 0.0 "Per second";
    parameter Real bySoc = 0.0;
    parameter Real crosstalk = 0.0;
    parameter Real sense = 1.0;
    parameter Real strength[n] = fill(1.0, n);
    output SI.Power heat "Of all sinks";
    Components.CurrentSource sink[n];
  protected
    Real age(start = 0, fixed = true);
  equation
    der(age) = fading;
    for k in 1:n loop
      connect(tap[k], sink[k].p);
      connect(tap[k + 1], sink[k].n);
      sink[k].current = idle + sense*strength[k]*setpoint[k]*(1 + bySoc*soc[k])*(1 + crosstalk*sum(setpoint))/(1 + age);
    end for;
    heat = sum(sink[k].current*voltage[k] for k in 1:n);
    balancerLoss = Loss.powers(bleed = reported*heat);
    balancerStored = 0;
  end Sinks;

  model Shared "One resistor for all cells"
    extends PyBalance.Plants.PartialAveraged(final nChannels = 1);
    parameter SI.Resistance ohm = 4.0;
    input Integer source(start = 0);
    Components.CurrentSource sink[n];
  equation
    for k in 1:n loop
      connect(tap[k], sink[k].p);
      connect(tap[k + 1], sink[k].n);
      sink[k].current = if source == k then min(setpoint[1], voltage[k]/ohm) else 0;
    end for;
    balancerLoss = Loss.powers(bleed = sum(sink[k].current*voltage[k] for k in 1:n));
    balancerStored = 0;
  end Shared;

  model SharedSwitching "Gate k selects cell k, and the last gate is pulsed"
    extends PyBalance.Plants.PartialSwitching(final nGates = n + 1);
    parameter SI.Resistance ohm = 4.0;
    output SI.Charge drawn(start = 0, fixed = true);
    Components.Switch branch[n](each Ron = ohm);
  equation
    for k in 1:n loop
      connect(tap[k], branch[k].p);
      connect(tap[k + 1], branch[k].n);
      branch[k].gate = gate[k] and gate[n + 1];
    end for;
    der(drawn) = sum(branch[k].i for k in 1:n);
    balancerLoss = Loss.powers(bleed = sum(branch[k].lossPower for k in 1:n));
    balancerStored = 0;
  end SharedSwitching;
end Mine;
