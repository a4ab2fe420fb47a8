# Installs the headers and the CMake package. A wheel keeps them inside the Python package.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

if(SKBUILD)
  set(include_dir kseed/include)
  set(package_dir kseed/share/cmake/kseed)
else()
  set(include_dir "${CMAKE_INSTALL_INCLUDEDIR}")
  set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/kseed")
endif()

install(DIRECTORY cpp/include/ DESTINATION "${include_dir}")
install(TARGETS kseed EXPORT kseedTargets INCLUDES DESTINATION "${include_dir}")
install(EXPORT kseedTargets NAMESPACE kseed:: DESTINATION "${package_dir}")

# A program written against one release works with every later one.
write_basic_package_version_file(kseedConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/kseedConfig.cmake cmake/compiled.cmake
  "${PROJECT_BINARY_DIR}/kseedConfigVersion.cmake"
  DESTINATION "${package_dir}")
