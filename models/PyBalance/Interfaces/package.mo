within PyBalance;
package Interfaces "Connectors and partial models"
end Interfaces;
