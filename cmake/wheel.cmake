# SPDX-License-Identifier: GPL-3.0-or-later
# The layout of a wheel. It carries the library beside the bindings, and no headers.

set(package_dir gnuradio/otfs_fading)
set(data_dir ${SKBUILD_DATA_DIR}/share)

# A wheel cannot hold the symbolic links of a versioned library.
set_property(TARGET gnuradio-otfs_fading PROPERTY VERSION)
install(TARGETS gnuradio-otfs_fading LIBRARY DESTINATION ${package_dir} NAMELINK_SKIP)
set_target_properties(_native PROPERTIES INSTALL_RPATH $ORIGIN)

# The entry points of pyproject.toml. Outside the package, they can report that it does not load.
install(DIRECTORY apps/ DESTINATION _otfs_fading_apps FILES_MATCHING PATTERN otfs_*.py
        PATTERN __pycache__ EXCLUDE)
