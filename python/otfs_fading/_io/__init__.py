# SPDX-License-Identifier: GPL-3.0-or-later
"""How the programs reach files, pipes, sockets and radios."""
