within PyBalance.Plants;
partial model PartialPack "Cells, a load, measurements and energy accounts"
  import PyBalance.Loss;
  import PyBalance.Cells.Tables;
  extends Interfaces.Box;
  parameter Integer n = 3 "Number of cells" annotation(Dialog(group = "Structure"));
  parameter Integer nPairs = 0 "Number of RC pairs in a cell, 0 to 2" annotation(Dialog(group = "Structure"));
  parameter Integer nCurves = 1 "1: all cells share an OCV curve; n: each has its own" annotation(Dialog(group = "Structure"));
  parameter Boolean varyingResistance = false "Whether the resistances vary with SOC" annotation(Dialog(group = "Structure"));
  parameter Boolean inSeries = true "false: the extending model connects the cells and the load itself" annotation(Dialog(group = "Structure"));
  parameter Real soc0[n] = fill(0.5, n) "SOC at the start" annotation(Dialog(tab = "Initialization"));
  parameter SI.Charge capacity[n] = fill(7920, n) "Capacities" annotation(Dialog(tab = "Cells"));
  parameter SI.Current selfDischarge[n] = fill(0, n) "Currents lost inside the cells" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r0[n] = fill(0.02, n) "Series resistances" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r1[n] = fill(0.01, n) "Resistances of the first pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Capacitance c1[n] = fill(1000, n) "Capacitances of the first pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r2[n] = fill(0.01, n) "Resistances of the second pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Capacitance c2[n] = fill(10000, n) "Capacitances of the second pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Voltage v10[n] = fill(0, n) "Voltages of the first pairs at the start" annotation(Dialog(tab = "Initialization"));
  parameter SI.Voltage v20[n] = fill(0, n) "Voltages of the second pairs at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real ocvPolynomial[Tables.ocvTerms*nCurves] = Tables.defaultOcv(nCurves)
    "OCV polynomials, one after the other, highest power first" annotation(Dialog(tab = "Tables"));
  parameter Real ocvSoc[Tables.ocvPoints*nCurves] = fill(0, Tables.ocvPoints*nCurves)
    "SOC points of the OCV tables; all 0: use the polynomial" annotation(Dialog(tab = "Tables"));
  parameter SI.Voltage ocvVoltage[Tables.ocvPoints*nCurves] = fill(0, Tables.ocvPoints*nCurves) "Voltages of the OCV tables" annotation(Dialog(tab = "Tables"));
  parameter Real shapeSoc[Tables.shapes*Tables.shapePoints] = {mod(k - 1, Tables.shapePoints) for k in 1:size(shapeFactor, 1)}
    "SOC points for the factors on r0, r1 and r2, one table after the other" annotation(Dialog(tab = "Tables"));
  parameter Real shapeFactor[Tables.shapes*Tables.shapePoints] = fill(1, Tables.shapes*Tables.shapePoints) "Factors on r0, r1 and r2" annotation(Dialog(tab = "Tables"));
  Interfaces.RealInput loadCurrent(unit = "A", start = 0) "Load current; positive discharges"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  output Real soc[n] = cell.soc "State of charge";
  output SI.Voltage voltage[n](each start = 3.7) = cell.v "Cell voltages";
  output SI.Current current[n] = -cell.i "Cell currents; positive discharges";
  output SI.Voltage pairVoltage1[n] = cell.v1 "Voltages of the first RC pairs";
  output SI.Voltage pairVoltage2[n] = cell.v2 "Voltages of the second RC pairs";
  output SI.Voltage packVoltage = load.v "Voltage at the load";
  output SI.Energy sourceEnergy(start = 0, fixed = true, nominal = energyScale) "Chemical energy that the cells have given up";
  output SI.Energy loadEnergy(start = 0, fixed = true, nominal = energyScale) "Energy delivered to the load";
  output SI.Energy lossEnergy[Loss.count](each start = 0, each fixed = true, each nominal = energyScale)
    "Heat in cells, switches, diodes, windings, bleed resistors, snubbers, and at a constant efficiency";
  output SI.Energy storedEnergy "Energy in RC pairs, inductors and capacitors";
  // A redeclared cell gets the second list of values. The first is for rumoca, which ignores the second.
  replaceable Cells.Thevenin cell[n](each nPairs = nPairs, capacity = capacity, soc0 = soc0,
      selfDischarge = selfDischarge, c1 = c1, c2 = c2, v10 = v10, v20 = v20)
    constrainedby Cells.PartialCell(each nPairs = nPairs, capacity = capacity, soc0 = soc0,
      selfDischarge = selfDischarge, c1 = c1, c2 = c2, v10 = v10, v20 = v20) "Cells"
    annotation(choicesAllMatching = true, Placement(transformation(origin = {-50, 0}, extent = {{-10, -10}, {10, 10}}, rotation = -90)));
  Components.CurrentSource load "Load"
    annotation(Placement(transformation(origin = {-80, 0}, extent = {{-10, -10}, {10, 10}}, rotation = -90)));
  Components.Ground ground "Negative end of the pack"
    annotation(Placement(transformation(extent = {{-90, -70}, {-70, -50}})));
protected
  parameter SI.Energy energyScale = 0.01*sum(capacity) "Size of energy that matters";
  Interfaces.Pin tap[if inSeries then n + 1 else 0] "Poles of the cells, from the positive end"
    annotation(Placement(transformation(extent = {{-19, -4}, {-11, 4}})));
  SI.Power balancerLoss[Loss.count] "The balancer's losses by kind; set it with Loss.powers";
  SI.Energy balancerStored "Energy held in the balancer";
equation
  connect(load.n, ground.p) annotation(Line(points = {{-80, -10}, {-80, -50}}, color = {0, 0, 255}));
  connect(loadCurrent, load.current) annotation(Line(points = {{-110, 0}, {-85.5, 0}}, color = {0, 0, 127}));
  if inSeries then
    for k in 1:n loop
      connect(tap[k], cell[k].p) annotation(Line(points = {{-15, 0}, {-15, 30}, {-50, 30}, {-50, 10}}, color = {0, 0, 255}));
      connect(tap[k + 1], cell[k].n)
        annotation(Line(points = {{-15, 0}, {-15, -30}, {-50, -30}, {-50, -10}}, color = {0, 0, 255}));
    end for;
    connect(tap[1], load.p) annotation(Line(points = {{-15, 0}, {-15, 40}, {-80, 40}, {-80, 10}}, color = {0, 0, 255}));
    connect(tap[n + 1], load.n)
      annotation(Line(points = {{-15, 0}, {-15, -40}, {-80, -40}, {-80, -10}}, color = {0, 0, 255}));
  end if;
  for k in 1:n loop
    cell[k].ocv = Cells.openCircuitVoltage(cell[k].soc, min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage);
    if varyingResistance then
      cell[k].r0 = r0[k]*Cells.interpolate(cell[k].soc, shapeSoc, shapeFactor, 1, Tables.shapePoints);
      cell[k].r1 = r1[k]*Cells.interpolate(cell[k].soc, shapeSoc, shapeFactor, Tables.shapePoints + 1, 2*Tables.shapePoints);
      cell[k].r2 = r2[k]*Cells.interpolate(cell[k].soc, shapeSoc, shapeFactor, 2*Tables.shapePoints + 1, 3*Tables.shapePoints);
    else
      cell[k].r0 = r0[k];
      cell[k].r1 = r1[k];
      cell[k].r2 = r2[k];
    end if;
  end for;
  der(sourceEnergy) = sum(cell[k].sourcePower for k in 1:n);
  der(loadEnergy) = load.v*load.i;
  der(lossEnergy) = balancerLoss + Loss.powers(cells = sum(cell[k].lossPower for k in 1:n));
  storedEnergy = balancerStored + sum(cell[k].stored for k in 1:n);
  annotation(Icon(graphics = {
    Rectangle(extent = {{-60, 35}, {50, 75}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Rectangle(extent = {{50, 47}, {60, 63}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Rectangle(extent = {{-60, -20}, {50, 20}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Rectangle(extent = {{50, -8}, {60, 8}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid),
    Rectangle(extent = {{-60, -75}, {50, -35}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Rectangle(extent = {{50, -63}, {60, -47}}, lineColor = {0, 0, 255}, fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid)}),
    Diagram(graphics = {
      Text(extent = {{-100, -76}, {-10, -84}}, textString = "tap is a vector: cell k lies between tap[k] and tap[k + 1]")}));
end PartialPack;
