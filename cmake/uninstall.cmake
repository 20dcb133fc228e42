# SPDX-License-Identifier: GPL-3.0-or-later
# Removes what the last installation from this build folder wrote, and the module's own folders.
cmake_minimum_required(VERSION 3.22)

if(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt)
    message(FATAL_ERROR "Nothing was installed from ${CMAKE_CURRENT_BINARY_DIR}")
endif()
file(STRINGS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")

foreach(path IN LISTS files)
    message(STATUS "Removing: ${path}")
    file(REMOVE ${path})
    if(EXISTS ${path})
        message(FATAL_ERROR "Cannot remove ${path}: uninstall as the user who installed")
    endif()
    cmake_path(GET path PARENT_PATH folder)
    if(path MATCHES "/gnuradio/otfs_fading/.*\\.py$")
        file(REMOVE_RECURSE ${folder}/__pycache__)
    endif()
    while(folder MATCHES "/(gnuradio|examples|cmake|doc)/[a-z-]*otfs[_-]fading(/|$)")
        execute_process(COMMAND rmdir ${folder} ERROR_QUIET) # only if it is empty
        cmake_path(GET folder PARENT_PATH folder)
    endwhile()
endforeach()
