within PyBalance;
package Converters "Balancing circuits"
end Converters;
