within PyBalance.Converters;
package Averaged "Converters as their means over a switching period, with an ideal inner current loop"
end Averaged;
