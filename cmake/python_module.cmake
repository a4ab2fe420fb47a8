# Builds kseed._core. There is no -march flag: the kernels choose their instruction set at run time.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
if(NOT SKBUILD)
  # scikit-build-core tells CMake where pybind11 is; a plain CMake run has to ask.
  execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
                  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

file(GLOB binding_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/cpp/bindings/*.cpp")
# NO_EXTRAS turns off link-time optimization, which only slows the build of header-only code.
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE kseed::kseed)
if(NOT MSVC)
  target_compile_options(_core PRIVATE -Wall -Wextra)
endif()

install(TARGETS _core LIBRARY DESTINATION kseed)
