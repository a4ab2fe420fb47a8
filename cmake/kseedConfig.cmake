# What find_package(kseed) reads. It defines the targets kseed::kseed and kseed::compiled.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/kseedTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/compiled.cmake")
get_target_property(kseed_include_dir kseed::kseed INTERFACE_INCLUDE_DIRECTORIES)
kseed_add_compiled("${kseed_include_dir}")
unset(kseed_include_dir)
