# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python and the pybind11 that GNU Radio was built with. No others can load the bindings.

get_target_property(gnuradio_include gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(GET gnuradio_include 0 gnuradio_include)
cmake_path(GET gnuradio_include PARENT_PATH gnuradio_prefix)

function(find_gnuradio_python result)
    execute_process(COMMAND bash ${PROJECT_SOURCE_DIR}/scripts/find-python ${ARGN}
                    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(${result} "${found}" PARENT_SCOPE)
endfunction()

if(Python3_EXECUTABLE)
    # A wheel may be built in a venv that hides GNU Radio. The Python behind it must see it.
    file(REAL_PATH ${Python3_EXECUTABLE} base_python)
    find_gnuradio_python(gnuradio_python ${Python3_EXECUTABLE} ${base_python})
else()
    find_gnuradio_python(gnuradio_python ${gnuradio_prefix}/bin/python3)
endif()
if(NOT gnuradio_python)
    find_gnuradio_python(gnuradio_python)
    if(NOT gnuradio_python)
        message(FATAL_ERROR "No Python on PATH can import gnuradio.gr. Install GNU Radio, or name "
                            "its interpreter with -DPython3_EXECUTABLE.")
    elseif(Python3_EXECUTABLE)
        message(FATAL_ERROR
                "${Python3_EXECUTABLE} cannot import GNU Radio, which belongs to "
                "${gnuradio_python}. Build with that one. For pip, make the venv with:\n"
                "  ${gnuradio_python} -m venv --system-site-packages FOLDER")
    endif()
endif()
if(NOT Python3_EXECUTABLE)
    set(Python3_EXECUTABLE ${gnuradio_python} CACHE FILEPATH "The Python that runs GNU Radio" FORCE)
endif()
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED CONFIG HINTS ${gnuradio_prefix})

# Modules share classes only if this name, which holds pybind11's and the compiler's ABI, is equal.
function(read_pybind11_abi result binary)
    set(pattern "__pybind11_internals_[a-z0-9_]+")
    file(STRINGS ${binary} line REGEX ${pattern} LIMIT_COUNT 1)
    string(REGEX MATCH ${pattern} abi "${line}")
    set(${result} "${abi}" PARENT_SCOPE)
endfunction()

function(check_pybind11_abi)
    set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/pybind11_abi)
    file(WRITE ${probe}.cc "#include <pybind11/pytypes.h>\n#include <pybind11/detail/internals.h>\n"
                           "const char* abi = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(compiled ${probe} ${probe}.cc LINK_LIBRARIES pybind11::headers Python3::Module
                COPY_FILE ${probe}.a)
    execute_process(
        COMMAND ${gnuradio_python} -Ic "from gnuradio.gr import gr_python as m; print(m.__file__)"
        OUTPUT_VARIABLE bindings OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(NOT compiled OR NOT bindings)
        return() # _loader.py still explains a mismatch
    endif()
    read_pybind11_abi(ours ${probe}.a)
    read_pybind11_abi(theirs ${bindings})
    if(ours AND theirs AND NOT ours STREQUAL theirs)
        message(FATAL_ERROR
                "GNU Radio was built with another pybind11 or compiler, so Python could not load "
                "this module. Build with the system's own, in a new build folder.\n"
                "  GNU Radio:  ${theirs}\n  this build: ${ours}\n"
                "  from pybind11 ${pybind11_VERSION} in ${pybind11_DIR} and ${CMAKE_CXX_COMPILER}")
    endif()
endfunction()

if(NOT OTFS_CHECKED_PYBIND11 STREQUAL "${pybind11_DIR} ${pybind11_VERSION}")
    check_pybind11_abi()
    set(OTFS_CHECKED_PYBIND11 "${pybind11_DIR} ${pybind11_VERSION}" CACHE INTERNAL "")
endif()
