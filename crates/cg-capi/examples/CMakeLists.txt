# A project that uses the installed library: cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.16)
project(examples LANGUAGES C Fortran)
find_package(cg_solver REQUIRED)

add_executable(obstacle obstacle.c)
target_link_libraries(obstacle cg_solver::cg_solver m)

add_executable(decay decay.f90)
target_link_libraries(decay cg_solver::static cg_solver::fortran)

add_executable(cluster cluster.f90)
target_link_libraries(cluster cg_solver::static cg_solver::fortran)
