within PyBalance;
package SI "Quantities and their units"
  type Voltage = Real(final quantity = "ElectricPotential", final unit = "V") "Voltage or potential";
  type Current = Real(final quantity = "ElectricCurrent", final unit = "A") "Current";
  type Charge = Real(final quantity = "ElectricCharge", final unit = "C") "Charge";
  type Flux = Real(final quantity = "MagneticFlux", final unit = "Wb") "Time integral of a voltage";
  type Resistance = Real(final quantity = "Resistance", final unit = "Ohm") "Resistance";
  type Conductance = Real(final quantity = "Conductance", final unit = "S") "Conductance";
  type Inductance = Real(final quantity = "Inductance", final unit = "H") "Inductance";
  type Capacitance = Real(final quantity = "Capacitance", final unit = "F") "Capacitance";
  type Power = Real(final quantity = "Power", final unit = "W") "Power";
  type Energy = Real(final quantity = "Energy", final unit = "J") "Energy";
  type Temperature = Real(final quantity = "ThermodynamicTemperature", final unit = "K") "Absolute temperature";
  type HeatCapacity = Real(final quantity = "HeatCapacity", final unit = "J/K") "Heat capacity";
  type ThermalConductance = Real(final quantity = "ThermalConductance", final unit = "W/K") "Thermal conductance";
  type MolarEnergy = Real(final quantity = "MolarEnergy", final unit = "J/mol") "Activation energy";
  type Frequency = Real(final quantity = "Frequency", final unit = "Hz") "Frequency";
  type Time = Real(final quantity = "Time", final unit = "s") "Time";
end SI;
