# Sets PYTHON_EXECUTABLE to a Python that imports GNU Radio, and GR_PYTHON_DIR to its packages'
# folder under the install prefix. Either may be given on the command line.

if(PYTHON_EXECUTABLE)
    set(candidates "${PYTHON_EXECUTABLE}")
else()
    # The first python3 on PATH is often not GNU Radio's.
    string(REPLACE ":" "/python3;" candidates "$ENV{PATH}:/usr/bin/python3")
endif()
foreach(candidate IN LISTS candidates)
    execute_process(COMMAND "${candidate}" -c "from gnuradio import gr; print(gr.prefix())"
        RESULT_VARIABLE failed OUTPUT_VARIABLE gnuradio_prefix
        OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(NOT failed)
        set(PYTHON_EXECUTABLE "${candidate}" CACHE FILEPATH "The Python that imports GNU Radio")
        break()
    endif()
endforeach()
if(failed)
    message(FATAL_ERROR "No Python here imports GNU Radio. Install GNU Radio 3.10, "
        "or name its Python with -DPYTHON_EXECUTABLE=...")
endif()
message(STATUS "GNU Radio's Python: ${PYTHON_EXECUTABLE}")

# Beside a GNU Radio of the user's own (conda, a source build); /usr belongs to the distribution.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT gnuradio_prefix STREQUAL "/usr")
    set(CMAKE_INSTALL_PREFIX "${gnuradio_prefix}" CACHE PATH "Install prefix" FORCE)
endif()

if(NOT GR_PYTHON_DIR)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "Python packages go to: ${GR_PYTHON_DIR}")

# CMake installs no Python libraries, so say now which are missing.
foreach(library numpy scipy numba rich)
    execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import ${library}"
        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import ${library}. Install it "
            "(apt-get install python3-${library}, or conda install ${library}), "
            "or configure with `./run cmake ...` to use the libraries in .venv.")
    endif()
endforeach()
