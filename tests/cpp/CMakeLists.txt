# Sanitizers aside, every test is built with the flags that users are promised to be enough.
function(kseed_test_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE kseed::kseed)
  target_compile_options(${name} PRIVATE -pthread -Wall -Wextra)
  target_compile_definitions(${name} PRIVATE KSEED_ASSERTIONS)
  if(KSEED_SANITIZE)
    # More optimization or debug information would take minutes to compile.
    target_compile_options(${name} PRIVATE
      -Og -g1 -fsanitize=${KSEED_SANITIZE} -fno-sanitize-recover=all
      $<$<CXX_COMPILER_ID:GNU>:-fno-var-tracking>)
    target_link_options(${name} PRIVATE -fsanitize=${KSEED_SANITIZE})
  else()
    target_compile_options(${name} PRIVATE -O2 -Werror)
  endif()
endfunction()

# This one tests linking, which no sanitizer helps with. Without inlining, every function is linked.
if(NOT KSEED_SANITIZE AND NOT KSEED_TEST_FILE)
  kseed_test_program(kseed_two_files two_files/main.cpp two_files/other.cpp)
  target_compile_options(kseed_two_files PRIVATE -O0)
  add_test(NAME two_files COMMAND kseed_two_files)
endif()

file(GLOB test_sources CONFIGURE_DEPENDS test_*.cpp)
if(KSEED_TEST_FILE)
  set(test_sources test_${KSEED_TEST_FILE}.cpp)
elseif(KSEED_UNITY_TESTS)
  kseed_unity_source(all_tests.cpp ${test_sources})
  set(test_sources "${CMAKE_CURRENT_BINARY_DIR}/all_tests.cpp")
endif()
kseed_test_program(kseed_tests main.cpp ${test_sources})
target_include_directories(kseed_tests PRIVATE .)
target_link_libraries(kseed_tests PRIVATE doctest::doctest)
# Assertions become plain calls, which compile much faster.
target_compile_definitions(kseed_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# The compiler knows the target even where CMAKE_SYSTEM_PROCESSOR names the host.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" KSEED_TARGET_IS_X86_64)
check_cxx_symbol_exists(__aarch64__ "" KSEED_TARGET_IS_AARCH64)
set(instruction_sets scalar)
if(KSEED_TARGET_IS_X86_64)
  list(APPEND instruction_sets avx2 avx512 amx)
elseif(KSEED_TARGET_IS_AARCH64)
  list(APPEND instruction_sets neon)
endif()

foreach(simd IN LISTS instruction_sets)
  add_test(NAME ${simd} COMMAND kseed_tests --test-suite-exclude=large)
  set_tests_properties(${simd} PROPERTIES ENVIRONMENT KSEED_SIMD=${simd} SKIP_RETURN_CODE 77)
endforeach()

add_test(NAME large COMMAND kseed_tests --test-suite=large)
