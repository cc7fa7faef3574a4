within PyBalance.Converters.Averaged;
function transfer "Period means of an inductor that is charged from side a and discharged into side b"
  input Real setpoint "Positive: wa*ia + wb*ib, or the duty ratio";
  input Boolean openLoop "true: the setpoint is a duty ratio";
  input Real wa "Weight of ia in the regulated current";
  input Real wb "Weight of ib in the regulated current";
  input SI.Voltage ea "Voltage of side a without this converter's current";
  input SI.Voltage eb "Voltage of side b without this converter's current";
  input SI.Resistance ra "Resistance of side a to pulses";
  input SI.Resistance rb "Resistance of side b to pulses";
  input Real ratio "Turns on side a over turns on side b";
  input SI.Resistance lf "Inductance, seen from side a, times frequency";
  input SI.Resistance rWinding "Resistance in series with that inductance";
  input SI.Resistance rSwitch "Resistance of the switch on side a";
  input SI.Resistance rSelect "Resistance of switches on side b";
  input SI.Voltage drop "Forward drop of the rectifier";
  input SI.Resistance rDiode "Slope resistance of the rectifier";
  input Boolean synchronous "true: the current may reverse, so it never stops";
  input SI.Resistance leakf "Leakage inductance times frequency";
  input SI.Conductance snubf "Snubber capacitance times frequency";
  output SI.Current ia = 0 "Mean current out of side a";
  output SI.Current ib = 0 "Mean current into side b";
  output SI.Power inSides "Heat in ra and rb";
  output SI.Power inSwitches "Heat in the switches";
  output SI.Power inDiode "Heat in the rectifier";
  output SI.Power inWinding "Heat in the winding";
  output SI.Power inSnubber = 0 "Leakage and snubber energy lost each second";
protected
  SI.Voltage eOn = if leakf > 0 then ea*lf/(lf + leakf) else ea "Voltage that charges the inductor";
  SI.Voltage eOff = ratio*(eb + drop) "Voltage that discharges it, seen from side a";
  SI.Resistance rOn = ra + rSwitch + rWinding "Loop resistance while charging";
  SI.Resistance rOff = ratio^2*(rb + rSelect + rDiode) + rWinding "Loop resistance while discharging";
  Boolean refine = not openLoop "Whether another pass is needed to meet the setpoint";
  Real wanted = setpoint "Setpoint, corrected for those losses";
  Real d = min(setpoint, 1) "Open-loop duty ratio";
  Real dOn = 0 "Share of the period spent charging";
  Real dOff = 0 "Share of the period spent discharging";
  SI.Current mean = 0 "Mean inductor current while it flows";
  SI.Current ripple = 0 "Its swing from valley to peak";
  Real squareOn = 0 "What the ripple adds to its mean square while charging";
  Real squareOff = 0 "The same while discharging";
  SI.Current handover = 0 "Mean current while the leakage takes over from the rectifier";
  Real scale "Last correction to the setpoint";
algorithm
  for pass in 1:4 loop
    if pass == 1 or refine then
      if openLoop then
        mean := (d*eOn - (1 - d)*eOff + leakf*d*(1 - d)*(eOn + eOff)/(2*lf))/(d*rOn + (1 - d)*rOff + leakf);
        mean := if synchronous then mean else max(mean, d*eOn/(2*lf + d*rOn));
      else
        mean := inductorMean(wanted, wa, wb*ratio, eOn, eOff, rOn, rOff, lf, synchronous);
      end if;
      dOn := (eOff + rOff*mean)/(eOn + eOff + (rOff - rOn)*mean);
      dOff := 1 - dOn;
      ripple := dOn*(eOn - rOn*mean)/lf;
      if not synchronous and ripple > 2*mean then
        dOn := dOn*2*mean/ripple;
        dOff := dOff*2*mean/ripple;
        ripple := 2*mean;
      end if;
      // A phase whose length is free follows its exponential to second order.
      squareOn := (if openLoop then ripple else dOn*eOn/lf)^2/12;
      squareOff := (if openLoop and synchronous then ripple else dOff*eOff/lf)^2/12;
      ia := dOn*(mean + rOn*squareOn/eOn);
      ib := ratio*dOff*(mean - rOff*squareOff/eOff);
      inSnubber := 0;
      if leakf > 0 or snubf > 0 then
        handover := leakf*max(mean - ripple/2, 0)^2/(2*(ea + eOff));
        inSnubber := (ea - eOn)*ia + (ea + eOff)*handover + snubf*(ea + eOff)^2;
        ia := ia + handover + snubf*(ea + eOff)^2/ea;
        ib := ib - ratio*handover;
      end if;
      refine := not openLoop and abs(setpoint - wa*ia - wb*ib) > 0.003*setpoint;
      wanted := wanted + setpoint - wa*ia - wb*ib;
      wanted := if synchronous then wanted else max(wanted, 1e-6*setpoint);
    end if;
  end for;
  assert(ripple*rOff < 3*eOff and dOn*dOff*rOn < lf,
    "the inductor's current is too far from a triangle for the averaged model: raise the inductance or the frequency, or use switching resolution");
  assert(inSnubber >= 0, "the averaged model has no leakage for a current that runs backwards: use switching resolution");
  scale := if openLoop then 1 else setpoint/(wa*ia + wb*ib);
  scale := if scale > 0 and scale < 1.01 then scale elseif scale >= 1.01 then 1.01 else 1;
  ia := scale*ia;
  ib := scale*ib;
  squareOn := scale*dOn*(mean^2 + squareOn);
  squareOff := scale*dOff*(mean^2 + squareOff);
  inSides := ra*squareOn + ratio^2*rb*squareOff;
  inSwitches := rSwitch*squareOn + ratio^2*rSelect*squareOff;
  inDiode := ratio^2*rDiode*squareOff + drop*ib;
  inWinding := rWinding*(squareOn + squareOff);
  inSnubber := scale*inSnubber;
  annotation(Documentation(info = "<html><p>The inductor's volt-seconds balance over a period, in continuous and in
discontinuous conduction. The current is a triangle, bent by the loop resistance, which makes
<code>ea*ia - eb*ib</code> equal the sum of the losses exactly. The snubber counts as charged and emptied once
a period; its ringing is left out.</p></html>"));
end transfer;
