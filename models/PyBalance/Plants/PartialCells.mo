within PyBalance.Plants;
partial model PartialCells "A pack's cells: their values, and what SOC, temperature and history make of them"
  import PyBalance.Cells.Tables;
  constant Cells.CellData cellData "The type of cell, which fills the parameters below" annotation(Dialog(tab = "Cells"));
  parameter Integer n = 3 "Number of cells" annotation(Dialog(group = "Structure"));
  parameter Integer nPairs = cellData.nPairs "Number of RC pairs in a cell, 0 to 2" annotation(Dialog(group = "Structure"));
  parameter Integer nCurves = 1 "1: all cells share an OCV curve; n: each has its own" annotation(Dialog(group = "Structure"));
  parameter Boolean varyingResistance = cellData.varyingResistance "Whether the resistances vary with SOC" annotation(Dialog(group = "Structure"));
  parameter Boolean withTemperature = cellData.withTemperature "false: the cells are at 25 degC" annotation(Dialog(group = "Structure"));
  parameter Boolean withThermalNode = cellData.withThermalNode "false: they are at the ambient temperature" annotation(Dialog(group = "Structure"));
  parameter Boolean withAmbientSlope = false "Whether the ambient temperature changes" annotation(Dialog(group = "Structure"));
  parameter Boolean withHysteresis = cellData.withHysteresis "Whether the OCV has two branches" annotation(Dialog(group = "Structure"));
  parameter Boolean withDiffusion = cellData.withDiffusion "Whether the surface SOC trails the mean" annotation(Dialog(group = "Structure"));
  parameter Boolean withAgeing = cellData.withAgeing "Whether the cells lose capacity and gain resistance" annotation(Dialog(group = "Structure"));
  parameter Boolean withShorts = false "Whether a cell may get a short" annotation(Dialog(group = "Structure"));
  parameter Boolean pulsedCells = false "Whether their currents have switching ripple" annotation(Dialog(group = "Structure"));

  parameter Real soc0[n] = fill(0.5, n) "SOC at the start" annotation(Dialog(tab = "Initialization"));
  parameter SI.Charge capacity[n] = fill(cellData.capacity, n) "Capacities" annotation(Dialog(tab = "Cells"));
  parameter SI.Current selfDischarge[n] = fill(cellData.selfDischarge, n) "Currents lost inside the cells at 25 degC" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r0[n] = fill(cellData.r0, n) "Series resistances" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r1[n] = fill(cellData.r1, n) "Resistances of the first pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Capacitance c1[n] = fill(cellData.c1, n) "Capacitances of the first pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Resistance r2[n] = fill(cellData.r2, n) "Resistances of the second pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Capacitance c2[n] = fill(cellData.c2, n) "Capacitances of the second pairs" annotation(Dialog(tab = "Cells"));
  parameter SI.Voltage v10[n] = fill(0, n) "Voltages of the first pairs at the start" annotation(Dialog(tab = "Initialization"));
  parameter SI.Voltage v20[n] = fill(0, n) "Voltages of the second pairs at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real ocvPolynomial[Tables.ocvTerms*nCurves] = Tables.defaultOcv(nCurves)
    "OCV polynomials, one after the other, highest power first" annotation(Dialog(tab = "Tables"));
  parameter Real ocvSoc[Tables.ocvPoints*nCurves] = Tables.padded(cellData.ocvSoc, 1, Tables.ocvPoints, nCurves)
    "SOC points of the OCV tables; all 0: use the polynomial" annotation(Dialog(tab = "Tables"));
  parameter SI.Voltage ocvVoltage[Tables.ocvPoints*nCurves] = Tables.padded(cellData.ocvVoltage, 1, Tables.ocvPoints, nCurves)
    "Voltages of the OCV tables" annotation(Dialog(tab = "Tables"));
  parameter Real shapeSoc[Tables.shapes*Tables.shapePoints] = Tables.padded(cellData.shapeSoc, 1, Tables.shapePoints, Tables.shapes)
    "SOC points for the factors on r0, r1 and r2, one table after the other" annotation(Dialog(tab = "Tables"));
  parameter Real shapeFactor[Tables.shapes*Tables.shapePoints] = Tables.padded(cellData.shapeFactor, Tables.shapes, Tables.shapePoints, Tables.shapes)
    "Factors on r0, r1 and r2" annotation(Dialog(tab = "Tables"));

  parameter SI.Temperature ambientKelvin[nCellKelvins] = fill(298.15, nCellKelvins) "Temperature around each cell at the start" annotation(Dialog(tab = "Temperature"));
  parameter SI.MolarEnergy leakActivation[nCellKelvins] = fill(cellData.leakActivation, nCellKelvins) "Activation energies of self-discharge" annotation(Dialog(tab = "Temperature"));
  parameter Real arrheniusX[Tables.factors*Tables.factorPoints](each unit = "1/K") = Tables.padded(-1 ./ cellData.factorKelvin, 1, Tables.factorPoints, Tables.factors)
    "-1/T for the factors on r0, r1, r2 and diffusion, one table after the other" annotation(Dialog(tab = "Tables"));
  parameter Real arrheniusY[Tables.factors*Tables.factorPoints] = Tables.padded(cellData.logFactor, Tables.factors, Tables.factorPoints, Tables.factors)
    "Logarithms of those factors" annotation(Dialog(tab = "Tables"));
  parameter SI.HeatCapacity nodeCapacity[nCellNodes] = fill(cellData.heatCapacity, nCellNodes) "Heat capacities" annotation(Dialog(tab = "Temperature"));
  parameter SI.ThermalConductance nodeCooling[nCellNodes] = fill(cellData.cooling, nCellNodes) "Conductances to the ambient" annotation(Dialog(tab = "Temperature"));
  parameter SI.Temperature nodeKelvin0[nCellNodes] = fill(298.15, nCellNodes) "Temperatures at the start" annotation(Dialog(tab = "Initialization"));

  parameter SI.Voltage halfGap[nCellGaps] = fill(cellData.halfGap, nCellGaps) "Half the gaps between the OCV's branches" annotation(Dialog(tab = "Cells"));
  parameter Real gapWidth[nCellGaps] = fill(cellData.gapWidth, nCellGaps) "Widths of hysteresis, in SOC" annotation(Dialog(tab = "Cells"));
  parameter Real gapExponent[nCellGaps] = fill(cellData.gapExponent, nCellGaps) "Its exponents" annotation(Dialog(tab = "Cells"));
  parameter Real gapSoc[Tables.shapePoints] = Tables.padded(cellData.gapSoc, 1, Tables.shapePoints, 1) "SOC points of gapFactor" annotation(Dialog(tab = "Tables"));
  parameter Real gapFactor[Tables.shapePoints] = Tables.padded(cellData.gapFactor, 1, Tables.shapePoints, 1) "Factors on halfGap" annotation(Dialog(tab = "Tables"));
  parameter Real gapState0[nCellGaps] = fill(0.0, nCellGaps) "States of hysteresis at the start" annotation(Dialog(tab = "Initialization"));

  parameter SI.Time surfaceLag[nCellSurfaces] = fill(cellData.lag, nCellSurfaces) "Lags of the surface SOC" annotation(Dialog(tab = "Cells"));
  parameter SI.Time surfaceTime[nCellSurfaces] = fill(cellData.lagTime, nCellSurfaces) "Their time constants" annotation(Dialog(tab = "Cells"));
  parameter Real surfaceBehind0[nCellSurfaces] = fill(0.0, nCellSurfaces) "Mean less surface SOC at the start" annotation(Dialog(tab = "Initialization"));

  parameter Real cellAgeingShare[4] = cellData.ageingShare "Capacity lost with time, and with cycles; resistance gained likewise" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingSpan[4] = cellData.ageingSpan "Seconds, or full cycles, that take those shares" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingExponent[4] = cellData.ageingExponent "Exponents of the time and the cycles" annotation(Dialog(tab = "Ageing"));
  parameter SI.MolarEnergy cellAgeingActivation[4] = cellData.ageingActivation "Activation energies of the shares" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingBySoc[8] = cellData.ageingBySoc "Factors on the two losses with time: cubics in the SOC" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingByOcv[8] = cellData.ageingByOcv "And cubics in the OCV" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingByRate[8] = cellData.ageingByRate "Factors on the two losses with cycles: cubics in the C-rate" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingByDepth[8] = cellData.ageingByDepth "And cubics in the depth" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingPlusOcv[8] = cellData.ageingPlusOcv "Added to those: cubics in the mean OCV" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingOfNew[2] = cellData.ageingOfNew "1: a full cycle passes the new capacity; 0: the present one" annotation(Dialog(tab = "Ageing"));
  parameter Real cellAgeingFactor[nAgeingCells] = fill(1.0, nAgeingCells) "Factors on each cell's losses" annotation(Dialog(tab = "Ageing"));
  parameter Real cellCalendarFade0[nAgeingCells] = fill(0.0, nAgeingCells) "Shares of the new capacity lost with time at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellCycleFade0[nAgeingCells] = fill(0.0, nAgeingCells) "Shares of it lost with cycles at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellCalendarGain0[nAgeingCells] = fill(0.0, nAgeingCells) "Shares of the new resistances gained with time at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellCycleGain0[nAgeingCells] = fill(0.0, nAgeingCells) "Shares of them gained with cycles at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellRecentWeight0[nAgeingCells] = fill(0.0, nAgeingCells) "Weights of the recent cycles at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellRecentSoc0[nAgeingCells] = fill(0.0, nAgeingCells) "Their mean SOCs at the start" annotation(Dialog(tab = "Initialization"));
  parameter Real cellRecentDepth0[nAgeingCells] = fill(0.0, nAgeingCells) "Their depths at the start" annotation(Dialog(tab = "Initialization"));
  parameter SI.Voltage cellRecentOcv0[nAgeingCells] = fill(0.0, nAgeingCells) "Their mean OCVs at the start" annotation(Dialog(tab = "Initialization"));

  input Real ambientSlope[nAmbientSlopes](each unit = "K/s", each start = 0) "Rate at which the ambient temperature rises";
  input SI.Conductance shortSiemens[nCellShorts](each start = 0) "Conductance of the short in each cell";
  output Real cellCelsius[nCellKelvins](each unit = "degC") "Cell temperatures";
  output SI.Current cellLeak[nCellLeaks] "Self-discharge at those temperatures, and the current of a short";
  output Real gapState[nCellGaps] "States of hysteresis";
  output Real surfaceBehind[nCellSurfaces] "Mean less surface SOC";
  output Real cellCalendarFade[nAgeingCells] "Shares of the new capacity lost with time";
  output Real cellCycleFade[nAgeingCells] "Shares of it lost with cycles";
  output Real cellCalendarGain[nAgeingCells] "Shares of the new resistances gained with time";
  output Real cellCycleGain[nAgeingCells] "Shares of them gained with cycles";
  output Real cellRecentWeight[nAgeingCells] "Weights of the recent cycles";
  output Real cellRecentSoc[nAgeingCells] "Their mean SOCs";
  output Real cellRecentDepth[nAgeingCells] "Their depths";
  output SI.Voltage cellRecentOcv[nAgeingCells] "Their mean OCVs";
  output SI.Charge cellAgedCapacity[nAgeingCells] "Present capacities";
  output Real cellAgedAh[nAgeingCells] "The same in Ah";

  // A redeclared cell gets the second list of values. The first is for rumoca, which ignores the second.
  replaceable Cells.Thevenin cell[n](each nPairs = nPairs, capacity = capacity, soc0 = soc0,
      selfDischarge = presentLeak, capacityLeft = cellCapacityLeft, c1 = c1, c2 = c2, v10 = v10, v20 = v20)
    constrainedby Cells.PartialCell(each nPairs = nPairs, capacity = capacity, soc0 = soc0,
      selfDischarge = presentLeak, capacityLeft = cellCapacityLeft, c1 = c1, c2 = c2, v10 = v10, v20 = v20) "Cells"
    annotation(choicesAllMatching = true, Placement(transformation(origin = {-50, 0}, extent = {{-10, -10}, {10, 10}}, rotation = -90)));
protected
  final parameter Integer nCellKelvins = if withTemperature then n else 0 "Number of temperatures";
  final parameter Integer nCellNodes = if withThermalNode then n else 0 "Number of thermal nodes";
  final parameter Integer nAmbientSlopes = if withAmbientSlope then 1 else 0 "Number of inputs for the ambient temperature";
  final parameter Integer nCellGaps = if withHysteresis then n else 0 "Number of states of hysteresis";
  final parameter Integer nCellSurfaces = if withDiffusion then n else 0 "Number of surface SOCs";
  final parameter Integer nAgeingCells = if withAgeing then n else 0 "Number of cells that age";
  final parameter Integer nCellShorts = if withShorts then n else 0 "Number of possible shorts";
  final parameter Integer nCellLeaks = if withShorts then n else nCellKelvins "Number of leaks that may change";
  Cells.Short cellShort[nCellShorts] "Shorts";
  Cells.ThermalNode cellNode[nCellNodes](heatCapacity = nodeCapacity, cooling = nodeCooling, T0 = nodeKelvin0) "Thermal nodes";
  Cells.Hysteresis cellGap[nCellGaps](width = gapWidth, exponent = gapExponent, state0 = gapState0, each pulsed = pulsedCells) "Hysteresis";
  Cells.Diffusion cellSurface[nCellSurfaces](lag = surfaceLag, lagTime = surfaceTime, behind0 = surfaceBehind0) "Diffusion";
  Cells.Ageing calendarFading[nAgeingCells](each exponent = cellAgeingExponent[1], each activation = cellAgeingActivation[1], loss0 = cellCalendarFade0) "Loss of capacity with time";
  Cells.Ageing cycleFading[nAgeingCells](each exponent = cellAgeingExponent[2], each activation = cellAgeingActivation[2], loss0 = cellCycleFade0) "Loss of capacity with cycles";
  Cells.Ageing calendarGaining[nAgeingCells](each exponent = cellAgeingExponent[3], each activation = cellAgeingActivation[3], loss0 = cellCalendarGain0) "Gain of resistance with time";
  Cells.Ageing cycleGaining[nAgeingCells](each exponent = cellAgeingExponent[4], each activation = cellAgeingActivation[4], loss0 = cellCycleGain0) "Gain of resistance with cycles";
  Cells.RecentCycles cellCycles[nAgeingCells](weight0 = cellRecentWeight0, meanSoc0 = cellRecentSoc0, depth0 = cellRecentDepth0, meanOcv0 = cellRecentOcv0) "Recent cycles";
  SI.Temperature cellAgeingKelvin[nAgeingCells] "Temperatures at which the cells age";
  Real cellAgeingCRate[nAgeingCells] "Currents over the new capacities, per hour";
  Real cellCapacityLeft[n] "Present over new capacities";
  Real cellOhmGrowth[n] "Present over new resistances";
  Real ambientRise[nAmbientSlopes](each unit = "K", each start = 0, each fixed = true, each nominal = 300) "Since the start";
  SI.Temperature cellKelvin[nCellKelvins] "Cell temperatures";
  SI.Current presentLeak[n] "Self-discharge";
  SI.Current shortAmperes[n] "Currents of the shorts";
  SI.Power shortHeat[nCellShorts] "Their heat";
  SI.Voltage meanOcv[n] "OCV at the mean SOC, midway between its branches";
  SI.Voltage gapVoltage[nCellGaps] "What hysteresis adds to it";
  SI.Power gapStoring[nCellGaps] "Power that moves the OCV between its branches, and comes back when it returns";
  SI.Power offMeanPower[n] "Power taken up because cell.ocv is not meanOcv";
  SI.Power cellPulseHeat[n] "Heat of an averaged balancer's pulses, beyond that of the cell's mean current";
equation
  for k in 1:nAmbientSlopes loop
    der(ambientRise[k]) = ambientSlope[k];
  end for;
  for k in 1:nCellKelvins loop
    if not withThermalNode then
      cellKelvin[k] = ambientKelvin[k] + sum(ambientRise);
    end if;
    cellCelsius[k] = cellKelvin[k] - 273.15;
  end for;
  for k in 1:nCellShorts loop
    connect(cellShort[k].p, cell[k].p);
    connect(cellShort[k].n, cell[k].n);
    cellShort[k].G = shortSiemens[k];
    shortAmperes[k] = cellShort[k].i;
    shortHeat[k] = cellShort[k].v*cellShort[k].i;
  end for;
  if not withShorts then
    shortAmperes = zeros(n);
  end if;
  for k in 1:nCellLeaks loop
    cellLeak[k] = presentLeak[k] + shortAmperes[k];
  end for;
  for k in 1:nCellNodes loop
    cellNode[k].heat = cell[k].sourcePower + offMeanPower[k] + cell[k].v*(cell[k].i + shortAmperes[k]) + cellPulseHeat[k];
    cellKelvin[k] = cellNode[k].T;
    cellNode[k].ambient = ambientKelvin[k] + sum(ambientRise);
  end for;
  for k in 1:nCellGaps loop
    cellGap[k].rate = cell[k].i/(capacity[k]*cellCapacityLeft[k]);
    gapState[k] = cellGap[k].state;
    gapVoltage[k] = gapState[k]*halfGap[k]*Cells.shape(cell[k].soc, 1, gapSoc, gapFactor);
    gapStoring[k] = gapVoltage[k]*capacity[k]*cellCapacityLeft[k]*cellGap[k].change;
  end for;
  for k in 1:nCellSurfaces loop
    cellSurface[k].rate = cell[k].i/(capacity[k]*cellCapacityLeft[k]);
    cellSurface[k].slowness = if withTemperature then Cells.arrhenius(cellKelvin[k], 4, arrheniusX, arrheniusY) else 1;
    surfaceBehind[k] = cellSurface[k].behind;
  end for;
  if not withAgeing then
    cellCapacityLeft = fill(1.0, n);
    cellOhmGrowth = fill(1.0, n);
  end if;
  for k in 1:nAgeingCells loop
    if withTemperature then
      cellAgeingKelvin[k] = cellKelvin[k];
    else
      cellAgeingKelvin[k] = 298.15;
    end if;
    cellAgeingCRate[k] = 3600*abs(cell[k].i)/capacity[k];
    cellCycles[k].speed = abs(cell[k].i)/cellAgedCapacity[k];
    cellCycles[k].soc = cell[k].soc;
    cellCycles[k].ocv = meanOcv[k];
    cellRecentWeight[k] = cellCycles[k].weight;
    cellRecentSoc[k] = cellCycles[k].meanSoc;
    cellRecentDepth[k] = cellCycles[k].depth;
    cellRecentOcv[k] = cellCycles[k].meanOcv;
    calendarFading[k].amount = cellAgeingFactor[k]*cellAgeingShare[1]*max(Cells.cubic(cell[k].soc, 1, cellAgeingBySoc), 0)*Cells.cubic(meanOcv[k], 1, cellAgeingByOcv);
    calendarFading[k].pace = 1/cellAgeingSpan[1];
    calendarFading[k].T = cellAgeingKelvin[k];
    cellCalendarFade[k] = calendarFading[k].loss;
    cycleFading[k].amount = cellAgeingFactor[k]*cellAgeingShare[2]*max(Cells.cubic(cellAgeingCRate[k], 1, cellAgeingByRate), 0)
      *(Cells.cubic(min(cellRecentDepth[k], 1), 1, cellAgeingByDepth) + Cells.cubic(cellRecentOcv[k], 1, cellAgeingPlusOcv));
    cycleFading[k].pace = cellCycles[k].speed/2*(1 - cellAgeingOfNew[1]*(1 - cellCapacityLeft[k]))/cellAgeingSpan[2];
    cycleFading[k].T = cellAgeingKelvin[k];
    cellCycleFade[k] = cycleFading[k].loss;
    calendarGaining[k].amount = cellAgeingFactor[k]*cellAgeingShare[3]*max(Cells.cubic(cell[k].soc, 2, cellAgeingBySoc), 0)*Cells.cubic(meanOcv[k], 2, cellAgeingByOcv);
    calendarGaining[k].pace = 1/cellAgeingSpan[3];
    calendarGaining[k].T = cellAgeingKelvin[k];
    cellCalendarGain[k] = calendarGaining[k].loss;
    cycleGaining[k].amount = cellAgeingFactor[k]*cellAgeingShare[4]*max(Cells.cubic(cellAgeingCRate[k], 2, cellAgeingByRate), 0)
      *(Cells.cubic(min(cellRecentDepth[k], 1), 2, cellAgeingByDepth) + Cells.cubic(cellRecentOcv[k], 2, cellAgeingPlusOcv));
    cycleGaining[k].pace = cellCycles[k].speed/2*(1 - cellAgeingOfNew[2]*(1 - cellCapacityLeft[k]))/cellAgeingSpan[4];
    cycleGaining[k].T = cellAgeingKelvin[k];
    cellCycleGain[k] = cycleGaining[k].loss;
    cellCapacityLeft[k] = max(1 - cellCalendarFade[k] - cellCycleFade[k], 0.01);
    cellOhmGrowth[k] = 1 + cellCalendarGain[k] + cellCycleGain[k];
    cellAgedCapacity[k] = capacity[k]*cellCapacityLeft[k];
    cellAgedAh[k] = cellAgedCapacity[k]/3600;
  end for;
  for k in 1:n loop
    presentLeak[k] = selfDischarge[k]*(if withTemperature then exp(leakActivation[k]/8.314462618*(1/298.15 - 1/cellKelvin[k])) else 1);
    meanOcv[k] = Cells.openCircuitVoltage(cell[k].soc, min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage);
    cell[k].ocv = (if withDiffusion then Cells.openCircuitVoltage(Cells.surfaceSoc(cell[k].soc, surfaceBehind[k]), min(k, nCurves), ocvPolynomial, ocvSoc, ocvVoltage) else meanOcv[k])
      + (if withHysteresis then gapVoltage[k] else 0);
    offMeanPower[k] = (cell[k].ocv - meanOcv[k])*(cell[k].i - presentLeak[k]);
    cell[k].r0 = r0[k]*cellOhmGrowth[k]*(if varyingResistance then Cells.shape(cell[k].soc, 1, shapeSoc, shapeFactor) else 1)
      *(if withTemperature then Cells.arrhenius(cellKelvin[k], 1, arrheniusX, arrheniusY) else 1);
    cell[k].r1 = r1[k]*cellOhmGrowth[k]*(if varyingResistance then Cells.shape(cell[k].soc, 2, shapeSoc, shapeFactor) else 1)
      *(if withTemperature then Cells.arrhenius(cellKelvin[k], 2, arrheniusX, arrheniusY) else 1);
    cell[k].r2 = r2[k]*cellOhmGrowth[k]*(if varyingResistance then Cells.shape(cell[k].soc, 3, shapeSoc, shapeFactor) else 1)
      *(if withTemperature then Cells.arrhenius(cellKelvin[k], 3, arrheniusX, arrheniusY) else 1);
  end for;
  annotation(Documentation(info = "<html><p>Temperature, hysteresis and diffusion reach <code>cell</code> through its
OCV, resistances and self-discharge, so a redeclared cell and every converter see them. So does ageing, which also sets its
<code>capacityLeft</code>; <code>capacity</code> and the resistances are those of the new cell. A part that is left out has no
state and no equation. Tables have fixed sizes, so that another curve needs no other FMU.</p>
<p>A thermal node gets all chemical power that does not leave at the poles (Bernardi's heat, without the entropic
term). What the RC pairs and hysteresis hold is thus heat to the node a little earlier than it is loss to the books.</p></html>"));
end PartialCells;
