within PyBalance.Plants;
package Bleed "A switch and a resistor across each cell"
end Bleed;
