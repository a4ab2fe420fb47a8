cmake_minimum_required(VERSION 3.21...4.4)

include(cmake/version.cmake)
kseed_read_version(cpp/include/kseed/version.hpp kseed_version)
project(kseed VERSION ${kseed_version} LANGUAGES CXX)

option(KSEED_BUILD_PYTHON "Build the Python module kseed._core" OFF)
option(KSEED_BUILD_TESTS "Build the C++ tests" OFF)
option(KSEED_BUILD_BENCH "Build kseed_bench, which needs Google Benchmark" OFF)
option(KSEED_UNITY_TESTS "Compile the C++ tests as one file, which is much quicker" ON)
option(KSEED_INSTALL "Install the headers and the CMake package" ${PROJECT_IS_TOP_LEVEL})
set(KSEED_TEST_FILE "" CACHE STRING "Build only this file of the C++ tests, such as ward")
set(KSEED_SANITIZE "" CACHE STRING "Sanitizers for the C++ tests, such as address,undefined")

find_package(Threads REQUIRED)

add_library(kseed INTERFACE)
add_library(kseed::kseed ALIAS kseed)
target_include_directories(kseed INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>")
target_compile_features(kseed INTERFACE cxx_std_17)
target_link_libraries(kseed INTERFACE Threads::Threads)
# The headers are UTF-8 and standard C++, neither of which MSVC assumes.
target_compile_options(kseed INTERFACE "$<$<CXX_COMPILER_ID:MSVC>:/utf-8;/permissive->")
# GCC aligns no stack beyond 16 bytes on Windows, yet spills AVX registers with aligned moves (GCC
# bug 54412). Only some distributions patch that.
target_compile_options(kseed INTERFACE
  "$<$<AND:$<PLATFORM_ID:Windows,CYGWIN,MSYS>,$<COMPILE_LANG_AND_ID:CXX,GNU>>:-Wa,-muse-unaligned-vector-move>")

include(cmake/compiled.cmake)
kseed_add_compiled("${PROJECT_SOURCE_DIR}/cpp/include")

# Our own targets keep to the oldest standard that users may have.
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)

if(KSEED_INSTALL)
  include(cmake/install.cmake)
endif()

if(KSEED_BUILD_PYTHON)
  include(cmake/python_module.cmake)
endif()

if(KSEED_BUILD_TESTS)
  include(cmake/find_doctest.cmake)
  include(cmake/unity_source.cmake)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()

if(KSEED_BUILD_BENCH)
  add_subdirectory(bench/cpp)
endif()
