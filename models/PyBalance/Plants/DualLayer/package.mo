within PyBalance.Plants;
package DualLayer "Buck-boost legs within modules, and a two-way flyback from each module to the string"
end DualLayer;
