cmake_minimum_required(VERSION 3.16)

get_filename_component(workspace "${CMAKE_CURRENT_LIST_DIR}/../.." ABSOLUTE)
file(STRINGS "${workspace}/Cargo.toml" version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(cg_solver VERSION ${version} LANGUAGES C)
if(NOT UNIX)
  message(FATAL_ERROR "This file is for Unix. Elsewhere, run `cargo build --release -p cg-capi`.")
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo was not found. Install Rust from https://rustup.rs, or set CARGO.")
endif()
set(CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

# It rises only if the ABI breaks.
set(abi 0)
set(static_name libcg_solver.a)
set(link_name libcg_solver${CMAKE_SHARED_LIBRARY_SUFFIX})
if(APPLE)
  set(shared_name libcg_solver.${abi}.dylib)
  set(soname @rpath/${shared_name})
  set(soname_flag -install_name)
else()
  set(shared_name ${link_name}.${abi})
  set(soname ${shared_name})
  set(soname_flag -soname)
endif()
# What Rust's standard library needs.
set(system_libraries pthread ${CMAKE_DL_LIBS} m)

set(built "${CARGO_TARGET_DIR}/release/libcg_capi")
add_custom_target(libraries ALL
  COMMAND "${CARGO}" rustc --release --locked --package cg-capi --lib
          --target-dir "${CARGO_TARGET_DIR}" -- -Clink-arg=-Wl,${soname_flag},${soname}
  COMMAND "${CMAKE_COMMAND}" -E copy "${built}.a" "${PROJECT_BINARY_DIR}/${static_name}"
  COMMAND "${CMAKE_COMMAND}" -E copy "${built}${CMAKE_SHARED_LIBRARY_SUFFIX}"
          "${PROJECT_BINARY_DIR}/${shared_name}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink ${shared_name} "${PROJECT_BINARY_DIR}/${link_name}"
  WORKING_DIRECTORY "${workspace}"
  USES_TERMINAL VERBATIM)

# Both package files find the prefix from where they lie, so it may be chosen at install time.
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/cg_solver")
configure_package_config_file(cmake/cg_solver-config.cmake.in cg_solver-config.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(cg_solver-config-version.cmake COMPATIBILITY SameMajorVersion)
file(RELATIVE_PATH lib_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN system_libraries " -l" private_libraries)
configure_file(cmake/cg_solver.pc.in cg_solver.pc @ONLY)

set(out "${PROJECT_BINARY_DIR}")
install(FILES include/cg_solver.h fortran/cg_solver.f90 TYPE INCLUDE)
install(FILES "${out}/${static_name}" "${out}/${shared_name}" "${out}/${link_name}" TYPE LIB)
install(FILES "${out}/cg_solver.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(FILES "${out}/cg_solver-config.cmake" "${out}/cg_solver-config-version.cmake"
  DESTINATION "${package_dir}")
install(FILES "${workspace}/LICENSE-APACHE" "${workspace}/LICENSE-MIT" TYPE DOC)
