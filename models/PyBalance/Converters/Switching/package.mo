within PyBalance.Converters;
package Switching "Converters as circuits, driven by their gates"
end Switching;
