within PyBalance.Plants;
package None "A bare string"
end None;
