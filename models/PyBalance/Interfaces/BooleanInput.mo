within PyBalance.Interfaces;
connector BooleanInput = input Boolean "Boolean signal into a component";
