within PyBalance;
package Cells "Lithium cells"
end Cells;
