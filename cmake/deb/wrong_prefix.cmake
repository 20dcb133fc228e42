# SPDX-License-Identifier: GPL-3.0-or-later
message(FATAL_ERROR "Debian's Python would not find the module in this package. "
                    "Configure with -DCMAKE_INSTALL_PREFIX=/usr, build, and run cpack again.")
