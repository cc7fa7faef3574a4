within PyBalance.Plants;
package SelectorHybrid "A matrix of n + 1 switches that puts one cell on a resistor or on an isolated DC-DC fed by the string"
end SelectorHybrid;
