if(NOT EXISTS install_manifest.txt)
    message(FATAL_ERROR "Nothing was installed from this build folder.")
endif()
file(STRINGS install_manifest.txt files ENCODING UTF-8)
foreach(file IN LISTS files)
    file(REMOVE "$ENV{DESTDIR}${file}")
endforeach()
# Caches would otherwise leave both packages importable, and empty.
file(REMOVE_RECURSE "$ENV{DESTDIR}${PYTHON_DIR}/twrc" "$ENV{DESTDIR}${PYTHON_DIR}/gnuradio/twrc")
