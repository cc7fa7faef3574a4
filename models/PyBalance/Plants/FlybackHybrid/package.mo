within PyBalance.Plants;
package FlybackHybrid "A multi-winding flyback from the string to any one cell, and a bleed resistor on each cell"
end FlybackHybrid;
