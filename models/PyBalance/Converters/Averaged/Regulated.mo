within PyBalance.Converters.Averaged;
package Regulated "Which mean current a setpoint stands for"
  constant Integer source = 1 "That of whichever port gives";
  constant Integer port1 = 2 "That of port 1";
  constant Integer port2 = 3 "That of port 2";
  constant Integer net = 4 "That of port 2 less that of port 1";
end Regulated;
