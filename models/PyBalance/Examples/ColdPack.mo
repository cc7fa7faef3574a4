within PyBalance.Examples;
model ColdPack "Two LFP cells, given as one record, warm up under a steady load in unequal ambients"
  Plants.None.Averaged plant(n = 2, soc0 = {0.9, 0.9}, ambientKelvin = {273.15, 283.15}, nodeKelvin0 = {273.15, 283.15},
    cellData(capacity = 9000, r0 = 0.02, ocvSoc = {0.0, 0.05, 0.95, 1.0}, ocvVoltage = {2.5, 3.2, 3.35, 3.55},
      withTemperature = true, factorKelvin = {273.15, 298.15}, logFactor = {0.7, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0},
      withThermalNode = true, heatCapacity = 70, cooling = 0.1, withHysteresis = true, halfGap = 0.015)) "The pack"
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
equation
  plant.loadCurrent = 5;
  plant.openLoop = false;
  annotation(experiment(StopTime = 1200));
end ColdPack;
