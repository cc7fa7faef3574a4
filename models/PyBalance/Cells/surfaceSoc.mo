within PyBalance.Cells;
function surfaceSoc "The SOC at the particles' surface, which diffusion takes no further than full or empty"
  input Real soc "Mean SOC";
  input Real behind "How far the surface trails it";
  output Real surface "Surface SOC";
algorithm
  surface := min(max(soc - behind, min(soc, 0)), max(soc, 1));
end surfaceSoc;
