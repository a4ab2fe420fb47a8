# Cross-compiles for 64-bit Windows and runs the result under Wine.

set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)

# Only the variant with POSIX threads has std::thread.
find_program(CMAKE_CXX_COMPILER x86_64-w64-mingw32-g++-posix)
find_program(KSEED_WINE NAMES wine64 wine PATHS /usr/lib/wine)
if(NOT CMAKE_CXX_COMPILER OR NOT KSEED_WINE)
  message(FATAL_ERROR "The Windows tests need the packages g++-mingw-w64-x86-64-posix and wine64.")
endif()

set(CMAKE_CXX_FLAGS_INIT -Wa,-mbig-obj)
set(CMAKE_EXE_LINKER_FLAGS_INIT -static)
set(CMAKE_CROSSCOMPILING_EMULATOR "${KSEED_WINE}")
