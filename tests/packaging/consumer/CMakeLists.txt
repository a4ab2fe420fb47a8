# A user's project: it adds the checkout in KSEED_SOURCE if that is set, and else finds the package.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(KSEED_SOURCE)
  add_subdirectory("${KSEED_SOURCE}" kseed)
else()
  find_package(kseed 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE kseed::kseed)

add_executable(linked EXCLUDE_FROM_ALL every_function.cpp)
target_link_libraries(linked PRIVATE kseed::compiled)
