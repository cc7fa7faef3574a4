# cmake reads this before it compiles the C code of an FMU from OpenModelica.

# Most of the generated code runs once, and optimising it takes most of a build.
set(CMAKE_C_FLAGS_RELEASE "-O1 -DNDEBUG" CACHE STRING "")
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O1 -DNDEBUG" CACHE STRING "")
foreach(part init_fmu FMU 06inz 08bnd 14lnz)
  file(GLOB source "${CMAKE_SOURCE_DIR}/*_${part}.c")
  set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -O0)
endforeach()

# Before the event indicators, the runtime solves the equations of the derivatives instead of the indicators' own.
# A relation on a variable that no derivative needs is then seen a step late, or never.
set(interface "${CMAKE_SOURCE_DIR}/fmi-export/fmu2_model_interface.c")
if(EXISTS "${interface}")
  file(READ "${interface}" code)
  string(REGEX REPLACE "functionODE(\\([^)]*\\);)[ \r\n]*comp->_need_update = 0;" "function_ZeroCrossingsEquations\\1"
         code "${code}")
  file(WRITE "${interface}" "${code}")
endif()
