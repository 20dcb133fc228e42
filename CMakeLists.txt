# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-otfs_fading VERSION 1.0.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
set(ENABLE_PYTHON OFF CACHE BOOL "Unused: GNU Radio's own Python macros")
set(ENABLE_TESTING OFF CACHE BOOL "Unused: GNU Radio's Boost tests")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft filter analog digital)
find_package(hwy REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(pybind11 REQUIRED CONFIG)
find_library(FFTW3F_LIBRARY fftw3f REQUIRED)

add_subdirectory(lib)
add_subdirectory(python/otfs_fading)
