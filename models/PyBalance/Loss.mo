within PyBalance;
package Loss "The kinds of loss, as indices into loss, balancerLoss and lossEnergy"
  constant Integer cells = 1 "Heat in the cells; a converter states only what its pulses add to that of the mean current";
  constant Integer switches = 2 "Heat in switches";
  constant Integer diodes = 3 "Heat in diodes, body diodes included";
  constant Integer windings = 4 "Heat in windings";
  constant Integer bleed = 5 "Heat in bleed resistors";
  constant Integer snubbers = 6 "Heat in snubbers, and the energy of leakage inductance";
  constant Integer converters = 7 "Loss of a converter of constant efficiency";
  constant Integer count = 7 "Length of a loss vector; fixed, since users' plants and FMUs may spell it out";

  function powers "A loss vector from the losses that are named; the rest are zero"
    input SI.Power cells = 0 "In the cells";
    input SI.Power switches = 0 "In switches";
    input SI.Power diodes = 0 "In diodes";
    input SI.Power windings = 0 "In windings";
    input SI.Power bleed = 0 "In bleed resistors";
    input SI.Power snubbers = 0 "In snubbers";
    input SI.Power converters = 0 "At a constant efficiency";
    output SI.Power loss[count] "All of them, by kind";
  algorithm
    loss := {cells, switches, diodes, windings, bleed, snubbers, converters};
    annotation(Inline = true);
  end powers;
end Loss;
