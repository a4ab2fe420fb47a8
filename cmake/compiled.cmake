# Defines kseed::compiled from the headers in `include_dir`. It is built with the user's own compiler,
# and only for a target that links it.
function(kseed_add_compiled include_dir)
  if(TARGET kseed::compiled OR NOT CMAKE_CXX_COMPILER_LOADED)
    return()
  endif()
  add_library(kseed_compiled STATIC EXCLUDE_FROM_ALL "${include_dir}/kseed/compiled.cpp")
  add_library(kseed::compiled ALIAS kseed_compiled)
  target_link_libraries(kseed_compiled PUBLIC kseed::kseed)
  target_compile_definitions(kseed_compiled PUBLIC KSEED_COMPILED)
  set_target_properties(kseed_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
  # Without a build type, CMake would not optimize at all.
  target_compile_options(kseed_compiled PRIVATE
    "$<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:GNU,Clang,AppleClang>>:-O2>")
endfunction()
