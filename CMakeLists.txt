cmake_minimum_required(VERSION 3.16)
# Pure Python, so no compiler and no GNU Radio headers are needed.
project(gr-twrc LANGUAGES NONE)
enable_testing()

include(gr-twrc/cmake/FindGnuradioPython.cmake)

set(skipped PATTERN "__pycache__" EXCLUDE PATTERN "twrc_*.py" EXCLUDE)
install(DIRECTORY python/twrc gr-twrc/gnuradio DESTINATION "${GR_PYTHON_DIR}" ${skipped})
# One copy where Companion looks, and one where `twrc grc` does.
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY grc examples DESTINATION "${GR_PYTHON_DIR}/twrc/share" ${skipped})
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/twrc ${skipped})
install(FILES gr-twrc/MANIFEST.yml DESTINATION share/gnuradio/manifests/twrc)

get_filename_component(TWRC_PYTHON_DIR "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
configure_file(gr-twrc/cmake/twrc.in twrc @ONLY)
install(PROGRAMS "${CMAKE_BINARY_DIR}/twrc" DESTINATION bin)

add_custom_target(uninstall
    COMMAND "${CMAKE_COMMAND}" "-DPYTHON_DIR=${TWRC_PYTHON_DIR}"
            -P "${CMAKE_SOURCE_DIR}/gr-twrc/cmake/uninstall.cmake")

add_test(NAME doctor COMMAND "${PYTHON_EXECUTABLE}" -m twrc doctor)
add_test(NAME link COMMAND "${PYTHON_EXECUTABLE}" "${CMAKE_SOURCE_DIR}/gr-twrc/qa_link.py")
set_tests_properties(doctor link PROPERTIES
    TIMEOUT 300
    ENVIRONMENT "PYTHONPATH=${CMAKE_SOURCE_DIR}/python:${CMAKE_SOURCE_DIR}/gr-twrc:$ENV{PYTHONPATH}")
