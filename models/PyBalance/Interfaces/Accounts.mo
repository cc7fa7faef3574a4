within PyBalance.Interfaces;
partial model Accounts "Where the energy that a converter takes in ends up"
  SI.Power loss[7] "Loss in cells (from ripple), switches, diodes, windings, bleed resistors, snubbers, and at a constant efficiency";
  SI.Energy stored "Energy in inductors and capacitors";
end Accounts;
