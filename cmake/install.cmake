# SPDX-License-Identifier: GPL-3.0-or-later
# The layout under a prefix: library, headers, CMake package, programs and manual.

set(GR_PYTHON_DIR "" CACHE STRING "Folder for Python packages; by default one that Python reads")
set(python_dir ${GR_PYTHON_DIR})
if(NOT python_dir)
    execute_process(
        COMMAND ${Python3_EXECUTABLE} -I ${CMAKE_CURRENT_LIST_DIR}/python_dir.py
                ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endif()
set(package_dir ${python_dir}/gnuradio/otfs_fading)
set(data_dir ${CMAKE_INSTALL_DATADIR})

# The bindings find the library from where they lie, with no ldconfig or LD_LIBRARY_PATH.
cmake_path(ABSOLUTE_PATH package_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE from)
file(RELATIVE_PATH to_library ${from} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(_native PROPERTIES INSTALL_RPATH $ORIGIN/${to_library})

set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-otfs_fading)
install(TARGETS gnuradio-otfs_fading EXPORT targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-otfs_fadingTargets.cmake
        DESTINATION ${cmake_dir})
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-otfs_fadingConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-otfs_fadingConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-otfs_fadingConfigVersion.cmake
        DESTINATION ${cmake_dir})

# The installed programs name GNU Radio's interpreter, whatever python3 is first on PATH.
file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} apps/otfs_*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${programs})
foreach(program IN LISTS programs)
    file(READ ${program} text)
    string(REPLACE "#!/usr/bin/env python3" "#!${Python3_EXECUTABLE}" text "${text}")
    file(WRITE ${PROJECT_BINARY_DIR}/${program} "${text}")
    install(PROGRAMS ${PROJECT_BINARY_DIR}/${program} TYPE BIN)
endforeach()

install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)

install(CODE "set(python_dir \"${python_dir}\")\nset(data_dir \"${data_dir}\")")
install(CODE [[
    if(NOT CMAKE_INSTALL_PREFIX MATCHES "^/usr(/local)?$|_CPack_Packages")
        cmake_path(ABSOLUTE_PATH python_dir BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
        cmake_path(ABSOLUTE_PATH data_dir BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
        message(STATUS "To use this prefix:
   export PATH=\"${CMAKE_INSTALL_PREFIX}/bin:$PATH\"
   export PYTHONPATH=\"${python_dir}\"
   export GRC_BLOCKS_PATH=\"${data_dir}/gnuradio/grc/blocks\"")
    endif()
]])

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR} VERBATIM)
