# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(gnuradio-otfs_fading) defines the target gnuradio::gnuradio-otfs_fading.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-otfs_fadingTargets.cmake")
