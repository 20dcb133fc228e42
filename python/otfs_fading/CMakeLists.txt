# SPDX-License-Identifier: GPL-3.0-or-later
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/otfs_fading)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_link_libraries(_native PRIVATE gnuradio-otfs_fading Eigen3::Eigen)
target_compile_options(_native PRIVATE -Wall -O1)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})

# The build tree is importable: it links to the Python sources.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
file(MAKE_DIRECTORY ${package})
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
