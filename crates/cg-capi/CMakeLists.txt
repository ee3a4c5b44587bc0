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

option(CG_SOLVER_SPARSE "Precondition with sparse Hessians, which lengthens the build" OFF)
if(CG_SOLVER_SPARSE)
  set(features --features sparse)
endif()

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

set(out "${PROJECT_BINARY_DIR}")
set(built "${CARGO_TARGET_DIR}/release/libcg_capi")

# Rust's archive defines sqrt, cbrt and the like, which would take the place of the program's own. So
# its members are linked into one object, in which only cgs_* stays visible.
set(object "${out}/cg_solver.o")
if(APPLE)
  set(link_into_one_object
    COMMAND "${CMAKE_C_COMPILER}" -r -nostdlib -o "${object}"
            "-Wl,-force_load,${built}.a" "-Wl,-exported_symbol,_cgs_*")
else()
  set(link_into_one_object
    COMMAND "${CMAKE_LINKER}" -r --force-group-allocation -o "${object}" --whole-archive "${built}.a"
    COMMAND "${CMAKE_OBJCOPY}" --wildcard "--keep-global-symbol=cgs_*"
            --remove-section=.llvmbc --remove-section=.llvmcmd "${object}")
endif()

add_custom_target(cg_solver_libraries ALL
  COMMAND "${CARGO}" rustc --release --locked --package cg-capi --lib ${features}
          --target-dir "${CARGO_TARGET_DIR}" -- -Clink-arg=-Wl,${soname_flag},${soname}
  ${link_into_one_object}
  COMMAND "${CMAKE_AR}" rcs "${out}/${static_name}.new" "${object}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${out}/${static_name}.new" "${out}/${static_name}"
  COMMAND "${CMAKE_COMMAND}" -E remove "${out}/${static_name}.new" "${object}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}${CMAKE_SHARED_LIBRARY_SUFFIX}"
          "${out}/${shared_name}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink ${shared_name} "${out}/${link_name}"
  BYPRODUCTS "${out}/${static_name}" "${out}/${shared_name}"
  WORKING_DIRECTORY "${workspace}"
  USES_TERMINAL VERBATIM)

# A project that takes this folder in by add_subdirectory gets the names of the installed package.
set(cg_solver_FORTRAN_MODULE "${PROJECT_SOURCE_DIR}/fortran/cg_solver.f90" CACHE INTERNAL "")
include(cmake/cg_solver-targets.cmake)
cg_solver_add_targets(GLOBAL
  "${out}/${shared_name}" "${soname}"
  "${out}/${static_name}" "${system_libraries}"
  "${PROJECT_SOURCE_DIR}/include" "${cg_solver_FORTRAN_MODULE}")
add_dependencies(cg_solver::cg_solver cg_solver_libraries)
add_dependencies(cg_solver::static cg_solver_libraries)

# Both package files find the prefix from where they lie, so it may be chosen at install time.
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/cg_solver")
configure_package_config_file(cmake/cg_solver-config.cmake.in cg_solver-config.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(cg_solver-config-version.cmake COMPATIBILITY SameMajorVersion)
file(RELATIVE_PATH lib_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN system_libraries " -l" private_libraries)
configure_file(cmake/cg_solver.pc.in cg_solver.pc @ONLY)

install(FILES include/cg_solver.h fortran/cg_solver.f90 TYPE INCLUDE)
install(FILES "${out}/${static_name}" "${out}/${shared_name}" "${out}/${link_name}" TYPE LIB)
install(FILES "${out}/cg_solver.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(FILES "${out}/cg_solver-config.cmake" "${out}/cg_solver-config-version.cmake"
  cmake/cg_solver-targets.cmake DESTINATION "${package_dir}")
install(FILES "${workspace}/LICENSE-APACHE" "${workspace}/LICENSE-MIT" TYPE DOC)
